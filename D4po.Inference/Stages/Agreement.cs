namespace D4po.Inference;

/// <summary>How well independent tallies agree on the fluxes, from which the error of their common mean follows.</summary>
/// <param name="RHat">The largest ratio of the pooled spread to that within a tally.</param>
/// <param name="EffectiveSamples">The smallest ratio of the posterior variance to the variance of the mean.</param>
internal readonly record struct Agreement(double RHat, double EffectiveSamples)
{
    private const int JudgedSources = 11;

    /// <summary>Sources switch slowly and have a wide spread in any case, so they need only this share of the samples.</summary>
    private const double SourceShare = 1.0 / 3;

    /// <summary>The effective samples, with those of sources counted at their worth.</summary>
    private double Worth { get; init; } = EffectiveSamples;

    /// <summary>
    /// Each component is judged as a whole, with each bin weighted by its inverse flux, as photons weigh it. Point sources are
    /// judged by the median over the brightest few, each with its neighbours, as which of two cells holds a source matters little
    /// and settles slowly.
    /// </summary>
    public static Agreement Of(Posterior posterior, IReadOnlyList<Tally> tallies)
    {
        Agreement OfLayer(Layer layer) => layer is SourceLayer sources ? OfSources(sources, tallies) : OfFlux(layer, tallies);
        var all = posterior.Layers.Select(OfLayer).ToArray();
        return new(all.Max(one => one.RHat), all.Min(one => one.EffectiveSamples)) { Worth = all.Min(one => one.Worth) };
    }

    /// <summary>The share of a target number of effective samples that has been reached.</summary>
    public double Share(double target) => Worth / target;

    private static Agreement OfFlux(Layer layer, IReadOnlyList<Tally> tallies)
    {
        var domain = layer.CompactFlux.Target;
        var (mean, variance) = Tally.Pool(tallies, layer.Name, domain);
        double[][] sums = [.. tallies.Select(tally => tally.Sum(layer.Name))];
        double[] shares = [.. tallies.Select(tally => 1.0 / tally.Count)];
        double Weighted(Func<int, double> valueAt) => Workers.Sum(domain.Size, (first, end) =>
        {
            var sum = 0.0;
            for (var bin = first; bin < end; bin++)
            {
                sum += mean[bin] > 0 ? valueAt(bin) / mean[bin] : 0;
            }

            return sum;
        });

        var between = sums.Zip(shares, (sum, share) =>
            Weighted(bin => (share * sum[bin] - mean[bin]) * (share * sum[bin] - mean[bin]))).Sum();
        var total = Weighted(bin => variance[bin]);
        var count = tallies.Sum(tally => tally.Count);
        if (!(total > 1e-14 * mean.Sum()))
        {
            return new(1, count);
        }

        var within = Math.Max(total - between / tallies.Count, 1e-6 * total);
        return new(Math.Sqrt(total / within), Math.Min(count, total * tallies.Count * (tallies.Count - 1) / between));
    }

    private static Agreement OfSources(SourceLayer layer, IReadOnlyList<Tally> tallies)
    {
        var length = tallies.Min(tally => tally.Count);
        double[][][] totals = [.. tallies.Select(tally => tally.SlotTotals(layer).Take(length).ToArray())];
        var taken = new HashSet<int>();
        var each = new List<Agreement>();
        double Brightness(int slot) => totals.Sum(chain => chain.Sum(sample => sample[slot]));
        foreach (var seed in Enumerable.Range(0, layer.Cells.Length).OrderByDescending(Brightness))
        {
            if (length >= 4 && each.Count < JudgedSources && !taken.Contains(seed))
            {
                int[] slots = [.. layer.Family.Sky.Neighbours(layer.Cells[seed])
                    .Select(cell => Array.BinarySearch(layer.Cells, cell))
                    .Append(seed).Where(slot => slot >= 0 && taken.Add(slot))];
                double[][] traces =
                    [.. totals.Select(chain => Array.ConvertAll(chain, sample => slots.Sum(slot => sample[slot])))];
                each.Add(new(ChainDiagnostics.RHat(traces), ChainDiagnostics.EffectiveSampleSize(traces)));
            }
        }

        double Median(Func<Agreement, double> figure, double otherwise) =>
            each.Select(figure).Where(double.IsFinite).Order().ToArray() is [_, ..] values
                ? values[values.Length / 2]
                : otherwise;
        var effective = Median(one => one.EffectiveSamples, tallies.Sum(tally => tally.Count));
        return new(Median(one => one.RHat, 1), effective) { Worth = effective / SourceShare };
    }
}
