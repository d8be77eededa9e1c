using System.Numerics;
using System.Runtime.InteropServices;

namespace D4po.Minimizers;

/// <summary>
/// E(x) = Σ Eᵢ(x), of which each rank holds only its own terms, such as the likelihoods of some observations. Every rank gets the
/// whole value, gradient and metric, with the same bits for any number of ranks and threads.
/// </summary>
/// <remarks>
/// Each use is an exchange, so all ranks must make the same calls in the same order; the drivers see to that. They cannot look
/// into the terms, so keep Gaussian fields and parameters in the model that <see cref="Energy.Of"/> puts in front.
/// </remarks>
public sealed class DistributedEnergy : Energy
{
    private readonly Dictionary<int, Energy> terms = [];
    private readonly TermTree tree;
    private readonly Lock turn = new();

    /// <summary>Creates this rank's terms. If that throws on any rank, it throws on all.</summary>
    /// <param name="ranks">The ranks that share the terms. Each takes an equal run of neighbouring ones.</param>
    /// <param name="domain">The input of the terms. If it has named parts, a term may read only some of them.</param>
    /// <param name="count">The number of terms on all ranks together.</param>
    /// <param name="createTerm">Gives the term with an index. It is called once for each of this rank's, in order.</param>
    public DistributedEnergy(ICommunicator ranks, Domain domain, int count, Func<int, Energy> createTerm) : base(domain)
    {
        // A rank that is alone evaluates from many threads, which its communicator need not allow.
        Ranks = ranks.Size == 1 ? Communicator.Local : ranks;
        tree = new(Ranks, count);
        Agreement.After(Ranks, CreateOwnTerms, Stamp((uint)Call.Create, [count, domain.Size]));

        void CreateOwnTerms()
        {
            ArgumentOutOfRangeException.ThrowIfNegativeOrZero(count);
            Array.ForEach(tree.Own, index => terms[index] = OnWholeDomain(createTerm(index), index));
        }
    }

    private enum Call
    {
        Create = 1,
        Value,
        Gradient,
        Product,
        Sample,
        Adjoint,
    }

    /// <summary>
    /// The coordinates of this rank's terms; null if a term on any rank has none. The adjoint of their Jacobian sums over all
    /// ranks, so J†J is the whole metric. Draw samples from <see cref="EnergyState.Metric"/>, not through them.
    /// </summary>
    public override Operator? FlatCoordinates
    {
        get
        {
            var own = terms.ToDictionary(term => term.Key, term => term.Value.FlatCoordinates!);
            return Ranks.Any(own.ContainsValue(null!)) ? null : new OwnCoordinates(Domain, own, position =>
            {
                var place = Stamp(0, position.Values);
                return (writeTerm, output) => Sum(Call.Adjoint, place, output, writeTerm);
            });
        }
    }

    internal ICommunicator Ranks { get; }

    /// <inheritdoc/>
    protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
    {
        var (expansions, place) = (new EnergyExpansion[tree.Count], Stamp(0, position.Values));
        var value = Sum(
            Call.Value, place, new Field(Domain.Scalar),
            (index, term) => term[0] = (expansions[index] = terms[index].Expand(position, workspace)).Value);
        return new(
            value[0],
            gradient => Sum(Call.Gradient, place, gradient, (index, term) => expansions[index].WriteGradient(term)),
            () => new SummedMetric(this, expansions, place));
    }

    private Energy OnWholeDomain(Energy term, int index)
    {
        if (Lockstep.RanksSharing(term) is not null)
        {
            throw new ArgumentException($"Term {index} lies on one rank, so it cannot itself be distributed.");
        }

        if (term.Domain != Domain && (term.Domain, Domain) is (NamedDomain read, NamedDomain all)
            && !read.Names.Except(all.Names).Any())
        {
            return term.Of(LinearOperator.Select(all, read.Names));
        }

        Domain.Require(term.Domain, $"add term {index} to this distributed energy");
        return term;
    }

    /// <summary>A checksum of what a call is given. Ranks that differ in it would add terms of different positions.</summary>
    private uint Stamp(uint stamp, ReadOnlySpan<double> values)
    {
        foreach (var bits in MemoryMarshal.Cast<double, ulong>(Ranks.Size > 1 ? values : []))
        {
            stamp = BitOperations.Crc32C(stamp, bits);
        }

        return stamp;
    }

    private Field Sum(Call call, uint stamp, Field output, Action<int, Field> writeTerm)
    {
        if (Ranks.Size == 1)
        {
            return tree.Sum(writeTerm, output, stamp);
        }

        // Threads must not mix their messages. If they come in different orders on the ranks, the stamps tell.
        lock (turn)
        {
            return tree.Sum(writeTerm, output, Stamp(stamp, [(double)call]));
        }
    }

    private sealed class SummedMetric(DistributedEnergy owner, EnergyExpansion[] expansions, uint place)
        : LinearOperator(owner.Domain, owner.Domain)
    {
        /// <summary>Each is made within a sum, where all ranks hear of an error.</summary>
        private readonly Dictionary<int, Lazy<LinearOperator>> metrics =
            owner.terms.Keys.ToDictionary(index => index, index => new Lazy<LinearOperator>(expansions[index].Metric));

        public override Structure Structure => Structure.Positive;

        public override Field Sample(RandomSource random, Field output)
        {
            var noise = random.Spawn();
            return owner.Sum(
                Call.Sample, owner.Stamp(place, [noise.NextUniform()]), output,
                (index, term) => metrics[index].Value.Sample(noise.Fork(index), term));
        }

        protected override void Forward(Field input, Field output) => owner.Sum(
            Call.Product, owner.Stamp(place, input.Values), output, (index, term) => metrics[index].Value.Apply(input, term));

        protected override void Backward(Field input, Field output) => Forward(input, output);
    }
}
