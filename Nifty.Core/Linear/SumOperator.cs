namespace Nifty;

/// <summary>
/// A sum of operators, each of which may read and write only some named parts. That one mechanism gives selections, block
/// operators, and the Jacobians and metrics of models on named fields.
/// </summary>
internal sealed class SumOperator : LinearOperator
{
    private readonly LinearOperator[] terms;

    private SumOperator(Domain domain, Domain target, LinearOperator[] terms) : base(domain, target) => this.terms = terms;

    public override string Name => $"({string.Join(" + ", terms.Select(term => term.Name))})";

    public override Structure Structure => Domain != Target ? Structure.None
        : terms.Aggregate(Structure.Positive | Structure.Diagonal, (common, term) => common & term.Structure);

    public override LinearOperator Inverse =>
        IsBlockDiagonal ? Of(Target, Domain, terms.Select(term => term.Inverse)) : base.Inverse;

    internal override bool IsComposite => true;

    /// <summary>The roots of the terms, one below the other.</summary>
    internal override LinearOperator? Root
    {
        get
        {
            var roots = terms.Select(term => term.Root).OfType<LinearOperator>()
                .Select((root, index) => Variable($"{index:D3}", root.Target).Adjoint * root).ToArray();
            var stacked = new NamedDomain(roots.SelectMany(root => ((NamedDomain)root.Target).Parts));
            return Domain == Target && roots.Length == terms.Length ? Of(Domain, stacked, roots) : null;
        }
    }

    private bool IsBlockDiagonal =>
        Partitions(Domain, terms.Select(term => term.Domain)) && Partitions(Target, terms.Select(term => term.Target));

    public static LinearOperator Of(Domain domain, IReadOnlyList<LinearOperator> terms) => Of(domain, terms[0].Target, terms);

    public static LinearOperator Of(Domain domain, Domain target, IEnumerable<LinearOperator> terms)
    {
        LinearOperator[] flat = [.. terms.SelectMany(term => term is SumOperator sum ? sum.terms : [term])];
        return flat is [var only] && only.Domain == domain && only.Target == target
            ? only
            : new SumOperator(domain, target, flat);
    }

    public override Field Sample(RandomSource random, Field output)
    {
        if (Domain != Target)
        {
            return base.Sample(random, output);
        }

        output.Fill(0);
        foreach (var term in terms)
        {
            using var workspace = new Workspace();
            output.Accumulate(term.Sample(random, workspace.Borrow(term.Target)));
        }

        return output;
    }

    public override void Column(int index, double tolerance, Action<int, double> entry)
    {
        foreach (var term in terms)
        {
            if (NamedDomain.Translate(index, Domain, term.Domain) is >= 0 and var own)
            {
                term.Column(own, tolerance, Translating(entry, term.Target, Target));
            }
        }
    }

    internal override void Row(int index, double tolerance, Action<int, double> entry) =>
        new SumOperator(Target, Domain, Array.ConvertAll(terms, term => term.Adjoint)).Column(index, tolerance, entry);

    internal override bool ListsColumns(bool adjoint) => Array.TrueForAll(terms, term => term.ListsColumns(adjoint));

    protected internal override void AddTo(Field input, Field total, bool adjoint) => Run(input, total, adjoint, written: null);

    protected override void Forward(Field input, Field output) => Run(input, output, adjoint: false, written: []);

    protected override void Backward(Field input, Field output) => Run(input, output, adjoint: true, written: []);

    private static Action<int, double> Translating(Action<int, double> entry, Domain part, Domain whole) =>
        part == whole ? entry : (row, value) => entry(NamedDomain.Translate(row, part, whole), value);

    private static IReadOnlyList<string> NamesOf(Domain domain) => (domain as NamedDomain)?.Names ?? [""];

    private static bool Partitions(Domain whole, IEnumerable<Domain> parts) =>
        parts.SelectMany(NamesOf).Order(StringComparer.Ordinal).SequenceEqual(NamesOf(whole));

    private static void ClearUnwritten(Field output, Domain parts, HashSet<string>? written)
    {
        foreach (var name in NamesOf(parts).Where(name => written?.Add(name) == true))
        {
            (parts is NamedDomain ? output[name] : output).Fill(0);
        }
    }

    /// <summary>The first term to reach a part overwrites it and later ones add, so nothing is cleared needlessly.</summary>
    /// <param name="written">The parts that hold a value; null if all do.</param>
    private void Run(Field input, Field output, bool adjoint, HashSet<string>? written)
    {
        foreach (var term in terms)
        {
            using var workspace = new Workspace();
            var (from, to) = adjoint ? (term.Target, term.Domain) : (term.Domain, term.Target);
            var (source, view) = (input.Restrict(from, workspace), output.TryView(to));
            if (view is not null && written?.Overlaps(NamesOf(to)) == false)
            {
                term.Run(source, view, adjoint);
                written.UnionWith(NamesOf(to));
                continue;
            }

            ClearUnwritten(output, to, written);
            if (view is not null)
            {
                term.Accumulate(source, view, adjoint);
            }
            else
            {
                output.Accumulate(term.Run(source, workspace.Borrow(to), adjoint));
            }
        }

        ClearUnwritten(output, output.Domain, written);
    }
}
