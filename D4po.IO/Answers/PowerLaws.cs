namespace D4po.IO;

/// <summary>What power laws say about a spectrum that is known in bands.</summary>
/// <param name="edges">The energies between which the bands lie.</param>
internal sealed class PowerLaws(double[] edges)
{
    /// <summary>Indices are sought on a grid, between whose nodes a straight line is exact to 0.001.</summary>
    private const double Hardest = -6, Softest = 14, Step = 0.1;

    /// <summary>The slope within a band is taken from its neighbours, which noise must not drive beyond this.</summary>
    private const double SteepestLocal = 6;

    /// <summary>The logarithm of each band's middle; a band that starts at zero has none, and takes no part in fits.</summary>
    private readonly double[] middles = [.. edges.Zip(edges.Skip(1), (low, high) => low > 0 ? Math.Log(low * high) / 2 : 0)];

    /// <summary>The flux in each band, for each index of the grid.</summary>
    private double[][] Grid => field ??= [.. Enumerable.Range(0, (int)Math.Round((Softest - Hardest) / Step) + 1).Select(node =>
        edges.Zip(edges.Skip(1), (low, high) => low > 0 ? Integral(low / edges[^1], high / edges[^1], Hardest + node * Step) : 0)
            .ToArray())];

    /// <summary>
    /// The share of each band's photons that lies between two energies, and their mean energy. Within a band the spectrum is
    /// taken
    /// to be the power law through its neighbours.
    /// </summary>
    public (double[] Shares, double[] Energies) Between(double low, double high, IReadOnlyList<double> spectrum)
    {
        var (shares, energies) = (new double[middles.Length], new double[middles.Length]);
        for (var band = 0; band < shares.Length; band++)
        {
            var (from, to, top) = (Math.Max(low, edges[band]), Math.Min(high, edges[band + 1]), edges[band + 1]);
            if (to > from * (1 + 1e-6))
            {
                var index = LocalIndex(band, spectrum);
                var photons = Integral(from / top, to / top, index);
                shares[band] = photons / Integral(edges[band] / top, 1, index);
                energies[band] = top * Integral(from / top, to / top, index - 1) / photons;
            }
        }

        return (shares, energies);
    }

    /// <summary>
    /// The fit of a power law to the photons that spectra bring. A Poisson fit matches their mean ln E, so the index is a
    /// function of that alone. Null if fewer than two bands bring any.
    /// </summary>
    /// <param name="exposure">The photons that a unit of flux in each band brings.</param>
    public Fit? Through(IEnumerable<double> exposure) =>
        exposure.Select((value, band) => edges[band] > 0 ? value : 0).ToArray() is var weights
            && weights.Count(value => value > 0) > 1
            ? new(this, weights)
            : null;

    /// <summary>The least error of an index that some photons allow, 1 / √(N Var ln E); zero if they allow none.</summary>
    /// <param name="photons">In each band.</param>
    public double LeastIndexError(IEnumerable<double> photons)
    {
        var bands = photons.Zip(middles).Where((_, band) => edges[band] > 0).ToArray();
        var mean = bands.Sum(band => band.First * band.Second) / bands.Sum(band => band.First);
        var information = bands.Sum(band => band.First * Math.Pow(band.Second - mean, 2));
        return information > 0 ? 1 / Math.Sqrt(information) : 0;
    }

    /// <summary>∫ E^−index dE.</summary>
    private static double Integral(double low, double high, double index) => Math.Abs(1 - index) < 1e-6
        ? Math.Log(high / low)
        : (Math.Pow(high, 1 - index) - Math.Pow(low, 1 - index)) / (1 - index);

    private double LocalIndex(int band, IReadOnlyList<double> spectrum)
    {
        var (below, above) = (Math.Max(band - 1, edges[0] > 0 ? 0 : 1), Math.Min(band + 1, middles.Length - 1));
        double PerLog(int at) => spectrum[at] / Math.Log(edges[at + 1] / edges[at]);
        var slope = below < above ? Math.Log(PerLog(below) / PerLog(above)) / (middles[above] - middles[below]) : 0;
        return edges[band] <= 0 ? 0 : 1 + (double.IsFinite(slope) ? Math.Clamp(slope, -SteepestLocal, SteepestLocal) : 0);
    }

    /// <summary>Fits through one exposure.</summary>
    public sealed class Fit(PowerLaws laws, double[] exposure)
    {
        /// <summary>The mean ln E for each index of the grid, with which it falls.</summary>
        private double[] Table => field ??= Array.ConvertAll(laws.Grid, MeanLog);

        /// <summary>The index, and its derivative by the flux in each band; NaN if the spectrum brings no photons.</summary>
        public (double Index, double[] Gradient) Of(IReadOnlyList<double> spectrum)
        {
            var (mean, photons) = (MeanLog(spectrum), exposure.Select((weight, band) => weight * spectrum[band]).Sum());
            var (index, slope) = IndexAt(mean);
            return (index, [.. exposure.Select((weight, band) => slope * weight * (laws.middles[band] - mean) / photons)]);
        }

        /// <summary>The index alone.</summary>
        public double IndexOf(IReadOnlyList<double> spectrum) => IndexAt(MeanLog(spectrum)).Index;

        private (double Index, double Slope) IndexAt(double meanLog)
        {
            var node = Table.Length - 2;
            for (; node > 0 && Table[node] < meanLog; node--) { }
            var slope = Step / (Table[node + 1] - Table[node]);
            return (Math.Clamp(Hardest + node * Step + slope * (meanLog - Table[node]), Hardest, Softest), slope);
        }

        private double MeanLog(IReadOnlyList<double> spectrum)
        {
            var (sum, photons) = (0.0, 0.0);
            for (var band = 0; band < exposure.Length; band++)
            {
                (sum, photons) =
                    (sum + exposure[band] * spectrum[band] * laws.middles[band], photons + exposure[band] * spectrum[band]);
            }

            return sum / photons;
        }
    }
}
