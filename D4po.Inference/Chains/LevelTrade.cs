using System.Numerics.Tensors;

namespace D4po.Inference;

/// <summary>
/// Metropolis moves that scale one component and let a background's norm, or another component, make up for the photons. The
/// counts fix their sum far better than either, and e^level + norm = constant is a valley too curved for any one mass.
/// </summary>
/// <remarks>
/// The level moves by a symmetric step, and the partner's linear factor by an amount that depends on the level alone. That shear
/// keeps volume, so the ratio is that of the densities in the level and in the linear factor.
/// </remarks>
internal sealed class LevelTrade
{
    private const int Proposals = 6;

    /// <summary>The steps in the level's logarithm are spread evenly in their own logarithm between these two.</summary>
    private const double ShortestStep = 0.02, LongestStep = 3;

    private readonly PhotonList photons;
    private readonly double[] expected;
    private readonly double[] proposed;
    private readonly double[] factors;

    private LevelTrade(PhotonList photons, double[] expected)
    {
        (this.photons, this.expected) = (photons, expected);
        (proposed, factors) = (new double[expected.Length], new double[expected.Length]);
    }

    /// <param name="addLight">Adds what the posterior's fluxes leave out of the photon list's expected counts.</param>
    public static void Run(
        RunContext context, LatentPosterior posterior, Field position, RandomSource random, Action<double[]> addLight)
    {
        var observations = posterior.Model.Outlines();
        LatentLogNormal[] free = [.. posterior.Parts.OfType<LatentLogNormal>()
            .Where(part => part.Level is not null && observations.All(observation => observation.IsLinearIn(part.Name)))];
        if (free.Length == 0 || (free.Length == 1 && observations.All(observation => observation.Norm is null)))
        {
            return;
        }

        using var snapshot = new Snapshot(posterior, position);
        var trade = new LevelTrade(context.Photons, context.Photons.Gather(snapshot).AtPhotons);
        addLight(trade.expected);
        Level[] levels = [.. free.Select(part => LevelOf(part, position, snapshot, context.Photons))];

        // Each norm answers for its own observation, and another component for all.
        Partner[] norms = [.. Norms(observations, position, snapshot, context.Photons)];
        foreach (var (index, level) in levels.Index())
        {
            var others = levels.Skip(index + 1).Where(other => other.Totals.Sum() > 0);
            foreach (var partners in others.Select(Partner[] (other) => [new(other, null)]).Append(norms))
            {
                for (var proposal = 0; partners.Length > 0 && proposal < Proposals; proposal++)
                {
                    trade.Propose(level, partners, random);
                }
            }
        }
    }

    private static Level LevelOf(LatentLogNormal part, Field position, Snapshot snapshot, PhotonList photons)
    {
        var (input, index, slope) = part.Level!.Value;
        var responses = snapshot.Model.Observations.Select(observation => observation.Responses.GetValueOrDefault(part.Name));
        Field?[] counts = [.. responses.Select(response => response?.Apply(snapshot.Fluxes[part.Name]))];
        var (listed, totals) = photons.Gather(counts);
        return new(position[input].View(Domain.Scalar, index), slope, listed, totals);
    }

    /// <summary>The norms divide one list among them, as a list for each would grow with the square of their number.</summary>
    private static IEnumerable<Partner> Norms(
        IReadOnlyList<ObservationOutline> observations, Field position, Snapshot snapshot, PhotonList photons)
    {
        if (observations.All(observation => observation.Norm is null))
        {
            yield break;
        }

        var (held, first) = (snapshot.Model.Observations, snapshot.Model.Share()?.First ?? 0);
        var (listed, totals) = photons.Gather(held.Select(observation => observation.KnownBackground), areKnown: true);
        int StartOf(int observation) => photons.FirstOf(Math.Clamp(observation - first, 0, held.Count));
        foreach (var (index, observation) in observations.Index())
        {
            if (observation.Norm is { } norm && totals[index] > 0)
            {
                var own = new ArraySegment<double>(listed)[StartOf(index)..StartOf(index + 1)];
                var slope = Math.Log(norm.ToPhysical(1) / norm.ToPhysical(0));
                yield return new(new(position[norm.Name], slope, own, [totals[index]]), index);
            }
        }
    }

    private void Propose(Level level, Partner[] partners, RandomSource random)
    {
        var growth = Math.Exp(random.NextNormal() * ShortestStep * Math.Pow(LongestStep / ShortestStep, random.NextUniform()));
        (Level Level, double Factor)[] changes =
            [(level, growth), .. partners.Select(partner => (partner.Level, 1 - (growth - 1) * partner.Burden(level)))];
        if (!changes.All(change => change.Factor > 0))
        {
            return;
        }

        expected.CopyTo(proposed, 0);
        var logRatio = -changes.Skip(1).Sum(change => Math.Log(change.Factor));
        foreach (var (changed, factor) in changes)
        {
            var reached = proposed.AsSpan(changed.Photons.Offset, changed.Photons.Count);
            TensorPrimitives.MultiplyAdd(changed.Photons, factor - 1, reached, reached);
            logRatio += changed.LogPriorGain(factor) - (factor - 1) * changed.Totals.Sum();
        }

        TensorPrimitives.Divide(proposed, expected, factors);
        if (Math.Log(random.NextUniform()) < logRatio + photons.Sum(SumOfLogs))
        {
            proposed.CopyTo(expected, 0);
            Array.ForEach(changes, change => change.Level.Scale(change.Factor));
        }
    }

    /// <summary>Σ d ln f over a stretch of the photon list.</summary>
    private double SumOfLogs(int first, int length) =>
        Kernels.SumOfLogs(factors.AsSpan(first, length), photons.Counts.AsSpan(first));

    /// <summary>A level that makes up for another's photons in one observation, or with null in all.</summary>
    private sealed record Partner(Level Level, int? Observation)
    {
        /// <summary>The other's photons that it answers for, over its own.</summary>
        public double Burden(Level other) =>
            (Observation is { } index ? other.Totals[index] : other.Totals.Sum()) / Level.Totals.Sum();
    }

    /// <summary>A white input that scales some expected counts by exp(slope · input).</summary>
    private sealed class Level(Field input, double slope, ArraySegment<double> listed, double[] totals)
    {
        /// <summary>The counts on the stretch of the photon list that it reaches.</summary>
        public ArraySegment<double> Photons => listed;

        /// <summary>The counts in all observed bins, for each observation that it reaches.</summary>
        public double[] Totals => totals;

        public double LogPriorGain(double factor) => (input[0] * input[0] - Math.Pow(input[0] + Math.Log(factor) / slope, 2)) / 2;

        public void Scale(double factor)
        {
            input[0] += Math.Log(factor) / slope;
            TensorPrimitives.Multiply(Photons, factor, Photons);
            TensorPrimitives.Multiply(Totals, factor, Totals);
        }
    }
}
