using System.Numerics.Tensors;

namespace D4po.Inference;

/// <summary>
/// Footprints on observations that lie on several ranks. A rank keeps the taps on its own photons. For a move, the ranks hand
/// each other the few photons under the source, in the order of the observations, and then all decide alike.
/// </summary>
internal static class SharedFootprint
{
    /// <summary>One footprint on this rank's photons, with the totals and the cost of all ranks.</summary>
    /// <param name="parts">One for each of this rank's observations that sees the source.</param>
    /// <param name="bins">The size of the source's profile.</param>
    public static Footprint Of(Footprint[] parts, int bins, IObservationShare share)
    {
        var (photons, taps) = (new List<int>(), new List<(int Place, int Bin, double Weight)>());
        foreach (var part in parts)
        {
            taps.AddRange(part.Taps.Select(tap => tap with { Place = photons.Count + tap.Place }));
            photons.AddRange(part.Photons);
        }

        var sums = new double[bins + 1];
        foreach (var row in share.Join([.. parts.SelectMany(part => part.Totals.Append(part.Cost))]).Chunk(sums.Length))
        {
            TensorPrimitives.Add(sums, row, sums);
        }

        return new([.. photons], [.. taps], sums[..bins], (int)sums[bins]) { Share = share };
    }

    /// <summary>The counts of some photons and one more number for each, from all ranks and in one exchange.</summary>
    public static (double[] Counts, double[] Values) Join(
        this IObservationShare share, ReadOnlySpan<double> counts, ReadOnlySpan<double> values)
    {
        var pairs = new double[2 * counts.Length];
        for (var photon = 0; photon < counts.Length; photon++)
        {
            (pairs[2 * photon], pairs[2 * photon + 1]) = (counts[photon], values[photon]);
        }

        pairs = share.Join(pairs);
        var (allCounts, allValues) = (new double[pairs.Length / 2], new double[pairs.Length / 2]);
        for (var photon = 0; photon < allCounts.Length; photon++)
        {
            (allCounts[photon], allValues[photon]) = (pairs[2 * photon], pairs[2 * photon + 1]);
        }

        return (allCounts, allValues);
    }

    /// <summary>Σ d ln f over some photons of all ranks.</summary>
    public static double SumOfLogs(this IObservationShare share, ReadOnlySpan<double> counts, ReadOnlySpan<double> factors)
    {
        var (allCounts, allFactors) = share.Join(counts, factors);
        return Kernels.SumOfLogs(allFactors, allCounts);
    }
}
