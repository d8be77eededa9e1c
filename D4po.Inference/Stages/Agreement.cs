namespace D4po.Inference;

/// <summary>How well independent tallies agree on the fluxes, from which the error of their common mean follows.</summary>
/// <param name="RHat">The largest ratio of the pooled spread to that within a tally.</param>
/// <param name="EffectiveSamples">The smallest ratio of the posterior variance to the variance of the mean.</param>
internal readonly record struct Agreement(double RHat, double EffectiveSamples)
{
    /// <summary>
    /// Each component is judged as a whole, in the Euclidean norm. Point sources are judged by their total flux, as which of two
    /// neighbouring cells holds a source matters little and settles slowly.
    /// </summary>
    public static Agreement Of(Posterior posterior, IReadOnlyList<Tally> tallies)
    {
        var all = posterior.Layers.Select(layer => layer is SourceLayer sources ? OfSources(sources, tallies) : OfFlux(layer, tallies)).ToArray();
        return new(all.Max(one => one.RHat), all.Min(one => one.EffectiveSamples));
    }

    private static Agreement OfFlux(Layer layer, IReadOnlyList<Tally> tallies)
    {
        var domain = layer.CompactFlux.Target;
        var (mean, variance) = Tally.Pool(tallies, layer.Name, domain);
        using var workspace = new Workspace();
        var deviation = workspace.Borrow(domain);
        var between = tallies.Sum(tally => Math.Pow(Kernels.AddScaled(mean, -1.0 / tally.Count, tally.Sum(layer.Name, domain), deviation).Norm(), 2));
        var (total, count) = (variance.Sum(), tallies.Sum(tally => tally.Count));
        if (!(total > 1e-14 * mean.Dot(mean)))
        {
            return new(1, count);
        }

        var within = Math.Max(total - between / tallies.Count, 1e-6 * total);
        return new(Math.Sqrt(total / within), Math.Min(count, total * tallies.Count * (tallies.Count - 1) / between));
    }

    private static Agreement OfSources(SourceLayer layer, IReadOnlyList<Tally> tallies)
    {
        var length = tallies.Min(tally => tally.Count);
        double[][] traces = [.. tallies.Select(tally => tally.SlotTotals(layer).Take(length).Select(totals => totals.Sum()).ToArray())];
        return length < 4 || traces.SelectMany(trace => trace).Distinct().Count() < 2
            ? new(1, tallies.Sum(tally => tally.Count))
            : new(ChainDiagnostics.RHat(traces), ChainDiagnostics.EffectiveSampleSize(traces));
    }
}
