using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace D4po.Minimizers;

/// <summary>
/// Whether Markov chains have mixed, judged on one quantity (Vehtari et al. 2021). Chains are split in halves, to show drifts,
/// and values are replaced by the normal scores of their ranks, so that heavy tails do no harm.
/// </summary>
public static class ChainDiagnostics
{
    internal const int ShortestChain = 4;

    /// <summary>
    /// The spread of all chains over that within each, the worse of location and scale. Trust values below 1.01 to 1.05.
    /// </summary>
    /// <param name="chains">One or more chains of one length, at least four.</param>
    public static double RHat(IReadOnlyList<double[]> chains)
    {
        var halves = Split(chains);
        var median = halves.SelectMany(half => half).Median();
        double[][] folded = [.. halves.Select(half => Array.ConvertAll(half, value => Math.Abs(value - median)))];
        return Math.Max(Ratio(halves), Ratio(folded));

        static double Ratio(double[][] halves)
        {
            var (within, total) = Variances(NormalScores(halves));
            return total == 0 ? 1 : Math.Sqrt(total / within);
        }
    }

    /// <summary>The number of independent draws that would locate the bulk of the distribution equally well.</summary>
    /// <param name="chains">One or more chains of one length, at least four.</param>
    public static double EffectiveSampleSize(IReadOnlyList<double[]> chains)
    {
        var halves = NormalScores(Split(chains));
        var (within, total) = Variances(halves);
        var (length, draws) = (halves[0].Length, halves.Length * halves[0].Length);
        if (total == 0)
        {
            return draws;
        }

        var means = Array.ConvertAll(halves, Enumerable.Average);
        double[][] centred = [.. halves.Zip(means, (half, mean) => Array.ConvertAll(half, value => value - mean))];
        double Correlation(int lag) => lag == 0 ? 1
            : 1 - (within - centred.Average(half => Kernels.Dot(half.AsSpan(lag), half)) / length) / total;

        // Geyer: sums of two neighbouring correlations are positive and falling, so they are noise from where they no longer
        // are.
        var (time, pair) = (-1.0, double.PositiveInfinity);
        for (var lag = 0; lag + 1 < length && pair > 0; lag += 2)
        {
            pair = Math.Min(pair, Correlation(lag) + Correlation(lag + 1));
            time += 2 * Math.Max(pair, 0);
        }

        return draws / Math.Max(time, 1 / Math.Log10(draws));
    }

    private static double[][] Split(IReadOnlyList<double[]> chains)
    {
        var length = chains.Count == 0 ? 0 : chains[0].Length;
        return length < ShortestChain || chains.Any(chain => chain.Length != length || chain.Any(double.IsNaN))
            ? throw new ArgumentException($"Give chains of one length, at least {ShortestChain}, without NaN.", nameof(chains))
            : [.. chains.SelectMany(chain => (double[][])[chain[..(length / 2)], chain[^(length / 2)..]])];
    }

    private static double[][] NormalScores(double[][] halves)
    {
        var ranks = halves.SelectMany(half => half).Ranks(RankDefinition.Average);
        return [.. ranks.Select(rank => Normal.InvCDF(0, 1, (rank - 0.375) / (ranks.Length + 0.25))).Chunk(halves[0].Length)];
    }

    private static (double Within, double Total) Variances(double[][] halves)
    {
        var within = halves.Average(half => half.Variance());
        return (within, within * (1 - 1.0 / halves[0].Length) + halves.Select(half => half.Mean()).Variance());
    }
}
