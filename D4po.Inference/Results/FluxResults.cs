using System.Numerics.Tensors;

namespace D4po.Inference;

/// <summary>Each component's mean flux and spread, and what follows from them: expected counts, sources and limits.</summary>
internal sealed class FluxResults
{
    /// <summary>The most of an extended component's flux in a bin that may be credited to unresolved sources.</summary>
    private const double LargestUnresolvedShare = 0.5;

    private readonly RunContext context;
    private readonly RunState state;
    private readonly LatentState latent;

    private readonly EmitterResults? emitters;
    private readonly PhotonModel model;
    private readonly List<Source> cellSources = [];

    /// <summary>The fluxes as the responses must see them, where that is not as they are shown.</summary>
    private readonly Dictionary<string, Field> seen = [];

    /// <param name="instrument">The inputs of responses and backgrounds at their posterior mean.</param>
    public FluxResults(RunContext context, RunState state, LatentState latent, Field instrument)
    {
        (this.context, this.state, this.latent, Moments) = (context, state, latent, new(context, state, latent));
        emitters = context.Emitters is { } sky ? new(sky, state.Records) : null;
        model = (context.Emitters?.Corrected(emitters!.Corrections) ?? context.Model).At(instrument);
        var compact = new Dictionary<string, Field>();
        foreach (var part in latent.Posterior.Parts)
        {
            if (Method == Method.Ml || part is LatentEmitters)
            {
                (Means[part.Name], Spreads[part.Name]) = Method == Method.Ml ? ByLikelihood(part.Component) : emitters!.Maps();
                continue;
            }

            (compact[part.Name], var variance) = Moments.Of(part);
            var spread = Kernels.Apply(variance, variance, TensorPrimitives.Sqrt);
            (Means[part.Name], Spreads[part.Name]) = (part.Expand(compact[part.Name]), part.Expand(spread));
        }

        if (emitters is not null)
        {
            seen[context.Emitters!.Name] = context.Detail is EventDetail
                ? new(context.Emitters.Cube.Domain)
                : emitters.MeanAsSeen();
        }

        foreach (var part in latent.Posterior.SourceParts.Where(_ => Method != Method.Ml))
        {
            ListCells(part, compact[part.Name]);
        }
    }

    public FluxMoments Moments { get; }

    public Dictionary<string, Field> Means { get; } = [];

    public Dictionary<string, Field> Spreads { get; } = [];

    private Method Method => context.Options.Method;

    private bool IsChain => Method is Method.Langevin or Method.Nuts;

    /// <summary>The posterior mean, perhaps with another flux for one component.</summary>
    public Snapshot Mean(string? component = null, Field? flux = null) => new(
        model, Means.ToDictionary(
            entry => entry.Key, entry => entry.Key == component ? flux! : seen.GetValueOrDefault(entry.Key, entry.Value)));

    /// <summary>The expected counts of each observation, given the <see cref="Mean"/>.</summary>
    public Dictionary<string, Field> Expected(Snapshot mean) => model.Observations.Index().ToDictionary(
        entry => entry.Item.Name,
        entry => context.Detail is EventDetail events
            ? mean.Expected[entry.Item.Name] + emitters!.MeanCounts(events, entry.Index)
            : mean.Expected[entry.Item.Name].Copy());

    public FluxEstimate? Total() => Moments.Total(Means, Spreads, Method == Method.Ml ? null : part => part is LatentEmitters
        ? Spreads[part.Name] * Spreads[part.Name]
        : part.Expand(Moments.Sampled(part).Variance));

    /// <summary>The sources of all components, and what the user should know about them.</summary>
    public (Source[] Sources, string[] Warnings) Sources(Snapshot mean)
    {
        var (free, disputed) = emitters?.Sources(mean) ?? ([], 0);
        return ([.. cellSources, .. free], [.. SourceWarnings.Of(context, state, cellSources, disputed)]);
    }

    public IEnumerable<UpperLimit> Limits() => latent.Posterior.Parts.OfType<LatentProfiles>()
        .Where(part => ((PointSourceComponent)context.GivenOf(part)).LimitsAt.Count > 0)
        .SelectMany(part => part is LatentEmitters
            ? UpperLimits.Of(context.Emitters!, place => emitters!.ProbeWithout(place, flux => Mean(part.Name, flux)))
            : UpperLimits.InCells(context, part.Family, Means[part.Name], flux => Mean(part.Name, flux)));

    /// <summary>
    /// Without priors, the error bar is that of the photons which each bin would send, and at least one photon's.
    /// </summary>
    private (Field Mean, Field Spread) ByLikelihood(Component component)
    {
        var flux = state.Fit.LikelihoodFluxes.View(component.Name, component.Domain);
        return (flux, flux.Zip(context.Model.Sensitivity(component.Name), (value, photons) =>
            value == 0 ? 0 : photons > 1e-100 ? Math.Sqrt(value * photons + 1) / photons : value));
    }

    /// <summary>
    /// Lists the sources in cells. The faint flux of the cells without a slot was not in the fit, so an extended component took
    /// it up, and now hands it over.
    /// </summary>
    private void ListCells(LatentSources part, Field compactMean)
    {
        using var snapshot = Mean();
        var scan = context.Scan(part.Family, snapshot);
        var probabilities = IsChain ? null : new SourceSearch(context, state, latent, part, snapshot).Probabilities();
        cellSources.AddRange(
            new SourceList(part, scan, state.Records, probabilities).Merge(compactMean, model.Sensitivity(part.Name)));

        if (EmitterSky.HostOf(part.Family.Component, context.Model) is { } host)
        {
            var dark = DarkCells.Amplitudes(part, scan, snapshot);
            var moved = (part.Family.Spread * dark.Mean)
                .Zip(Means[host], (faint, extended) => Math.Min(faint, LargestUnresolvedShare * extended));
            (Means[part.Name], Means[host]) = (Means[part.Name] + moved, Means[host] - moved);
            Spreads[part.Name] += part.Family.Spread * dark.Spread;
        }
    }
}
