namespace D4po.Inference;

/// <summary>Turns the state that a method left into a <see cref="Reconstruction"/>.</summary>
internal sealed class Summary
{
    private readonly Workbench bench;
    private readonly RunState state;
    private readonly LatentState estimate;
    private readonly Tally[] tallies;

    public Summary(Workbench bench, RunState state)
    {
        (this.bench, this.state) = (bench, state);
        estimate = LatentState.Load(bench.First, state.Shared);
        tallies = [.. state.Chains.Select(chain => new Tally(estimate.Posterior, chain))];
    }

    private Method Method => bench.Options.Method;

    private bool IsChain => Method is Method.Langevin or Method.Nuts;

    private bool IsMode => Method is Method.D4po or Method.Map or Method.Gibbs;

    public Reconstruction Create(IReadOnlyList<RoundReport> history)
    {
        var (components, sources) = Method == Method.Ml ? (LikelihoodComponents(), []) : PosteriorComponents();
        if (components.FirstOrDefault(component =>
            !double.IsFinite(component.Mean.Sum() + component.StandardDeviation.Sum())) is { } broken)
        {
            throw new ArithmeticException(
                $"The flux of '{broken.Component.Name}' overflowed. Try the default method, or give its spectra or mean.");
        }

        using var snapshot = new Snapshot(bench.Model, _ =>
            components.ToDictionary(component => component.Component.Name, component => component.Mean));
        var predictive = Method == Method.Ml ? (double?)null
            : IsChain ? tallies.Sum(tally => tally.Predictive) / tallies.Sum(tally => tally.Count)
            : PredictiveCheck.Probability(snapshot);
        return new Reconstruction
        {
            Model = bench.Model,
            Method = Method,
            Components = components,
            Expected = snapshot.Expected.ToDictionary(entry => entry.Key, entry => entry.Value.Copy()),
            Sources = [.. sources.OrderByDescending(source => source.Counts)],
            Samples = KeptSamples(),
            Diagnostics = Verdict.Of(Method, state) with { PredictiveProbability = predictive, History = history },
        };
    }

    /// <summary>
    /// Without priors, the error bar is that of the photons which each bin would send, and at least one photon's.
    /// </summary>
    private ComponentEstimate[] LikelihoodComponents() => [.. bench.Model.Components.Select(component =>
    {
        var flux = state.Shared.Field(LikelihoodStage.FluxName(component), component.Domain);
        var spread = flux.Zip(bench.Model.Sensitivity(component.Name), (value, photons) =>
            value == 0 ? 0 : photons > 1e-100 ? Math.Sqrt(value * photons + 1) / photons : value);
        return new ComponentEstimate(component, flux, spread, []);
    })];

    private (ComponentEstimate[] Components, List<Source> Sources) PosteriorComponents()
    {
        var layers = estimate.Posterior.Layers;
        var moments = layers.ToDictionary(layer => layer.Name, Moments);
        using var snapshot = new Snapshot(bench.Model, _ =>
            layers.ToDictionary(layer => layer.Name, layer => layer.Expand(moments[layer.Name].Mean)));
        var sources = new List<Source>();
        ComponentEstimate[] components = [.. layers.Select(layer =>
        {
            var (mean, spread) = (snapshot.Fluxes[layer.Name], layer.Expand(moments[layer.Name].Variance.Sqrt()));
            if (layer is SourceLayer points)
            {
                var scan = bench.Scan(points, snapshot);
                sources.AddRange(SourceList.Of(points, scan, moments[layer.Name].Mean, bench.Model.Sensitivity(layer.Name),
                    tallies, Probabilities(points, snapshot)));
                var dark = DarkCells.Amplitudes(points, scan, snapshot);
                (mean, spread) = (mean + points.Family.Spread * dark.Mean, spread + points.Family.Spread * dark.Spread);
            }

            return new ComponentEstimate(
                layer.Component, mean, spread, [.. layer.Fields.SelectMany(gaussian => Spectra(layer, gaussian))]);
        })];
        return (components, sources);
    }

    /// <summary>The mean and variance of a layer's compact flux.</summary>
    private (Field Mean, Field Variance) Moments(Layer layer)
    {
        if (!IsMode)
        {
            return Tally.Pool(tallies, layer.Name, layer.CompactFlux.Target);
        }

        var (bound, temperature) = (LaplaceDraw.LargestLogVariance(layer, estimate.Position), Method == Method.Gibbs
            ? bench.Options.Temperature
            : 1);
        var logVariance = state.Shared.Field(LaplaceStage.SquaresName(layer), layer.CompactFlux.Target)
            .Map(sum => temperature * Math.Min(sum / tallies[0].Count, bound));
        var flux = Posterior.Evaluate(layer.CompactFlux, estimate.Position);
        if (Method != Method.Gibbs && bench.Options.Estimator == FluxEstimator.MapDelta)
        {
            return (flux, flux * flux * logVariance);
        }

        // The Gibbs method's log-normal fluxes already hold their factor exp(D/2).
        var mean = Method == Method.Gibbs && layer is LogNormalLayer ? flux : flux * (logVariance / 2).Exp();
        return (mean, mean * mean * (logVariance.Exp() - 1));
    }

    private Dictionary<int, double>? Probabilities(SourceLayer layer, Snapshot snapshot)
    {
        if (IsChain)
        {
            return null;
        }

        var search = new SourceSearch(bench, state.Shared, estimate, layer, snapshot);
        search.Update(change: false);
        return search.Probabilities;
    }

    private IEnumerable<SpectrumEstimate> Spectra(Layer layer, GaussianField gaussian)
    {
        var (mean, spread) = (estimate.Position[gaussian.SpectraName],
            state.Shared.Field($"spread/{gaussian.SpectraName}", gaussian.Spectra));
        if (!IsMode)
        {
            (mean, var variance) = Tally.Pool(tallies, gaussian.SpectraName, gaussian.Spectra);
            spread = variance.Sqrt();
        }

        var prefix = gaussian.Name == layer.Name ? "" : gaussian.Name[(layer.Name.Length + 1)..] + "_";
        foreach (var (f, factor) in gaussian.Factors.Index())
        {
            if (factor is { Axis: { } axis, Bands: { } bands })
            {
                var uncertainty = factor.Learned is null ? new Field(bands) : spread.View(bands, gaussian.OffsetOf(f)).Copy();
                yield return new(prefix
                    + axis.Name, factor.Learned is not null, new Field(bands, gaussian.LogPowers(mean)[f]).Exp(), uncertainty);
            }
        }
    }

    private PosteriorSamples? KeptSamples()
    {
        var (layers, domain) = (estimate.Posterior.Layers, Tally.SampleDomain(estimate.Posterior));
        Field[] samples = [.. tallies.SelectMany(tally => tally.KeptSamples).Select(values => Field.Wrap(domain, values))
            .Select(compact => Field.Join([.. layers.Select(layer => (layer.Name, layer.Expand(compact[layer.Name]))),
                .. Tally.CustomNames(estimate.Posterior).Select(name => (name, compact[name]))]))];
        return samples.Length == 0 ? null : new PosteriorSamples(samples);
    }
}
