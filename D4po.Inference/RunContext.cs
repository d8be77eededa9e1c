namespace D4po.Inference;

/// <summary>What a run knows from its model alone, computed when first needed. None of it depends on the rounds so far.</summary>
internal sealed class RunContext
{
    private readonly Lazy<Dictionary<string, double>> concentrations;
    private readonly Dictionary<string, FootprintLibrary> footprints;
    private readonly Lazy<EmitterSky?> emitters;

    /// <param name="coarsening">
    /// The pixels along a side of the zones, if the model can have any; null for the first guess.
    /// </param>
    public RunContext(PhotonModel model, ReconstructionOptions options, CancellationToken cancellation, int? coarsening = null)
    {
        (Options, Cancellation, Given) = (options, cancellation, model);
        model = options.OwnShare is { } share ? model.Part(share) : model;

        // Emitters need all photons in one list, so the sources of shared observations sit in cells.
        var holdsAll = options.OwnShare is null;
        Detail = holdsAll ? Detail.Of(model, options, coarsening) : null;
        First = LatentPosterior.Of(Detail?.Working ?? model);
        Photons = Detail?.Photons ?? new PhotonList(model);
        Sketches = new(model, Detail is ZonedImage ? 1 : options.FirstChains);
        SearchedInputs = First.NamedInputs.Subset(First.NamedInputs.Names.Where(IsSearched));
        concentrations = new(MeasureConcentrations);
        emitters = new(() => Detail is not null ? EmitterSky.Of(First.SourceParts.Single().Family, Detail)
            : holdsAll && options.Method is Method.Langevin or Method.Nuts
            ? First.SourceParts.Where(part => !part.Family.HasFixedPositions)
                .Select(part => SkyOf(part.Family, mustResolve: true)).FirstOrDefault(sky => sky is not null)
            : null);

        footprints = First.SourceParts.ToDictionary(
            part => part.Name, part => new FootprintLibrary(part.Family, Photons, Model, PsfWings));
    }

    public ReconstructionOptions Options { get; }

    public CancellationToken Cancellation { get; }

    /// <summary>
    /// The token for work that all ranks do alike. They must stop together, so with several it is only
    /// <see cref="ThrowIfCancelled"/> that stops them.
    /// </summary>
    public CancellationToken SolverCancellation => Options.Communicator.Size == 1 ? Cancellation : default;

    /// <summary>The posterior before any source is found.</summary>
    public LatentPosterior First { get; }

    /// <summary>The model whose fields are fitted; with shared observations, this rank's part of it.</summary>
    public PhotonModel Model => First.Model;

    /// <summary>The user's model, which may have finer cells.</summary>
    public PhotonModel Given { get; }

    /// <summary>Null if the photons tell no more than the bins of <see cref="Model"/>.</summary>
    public Detail? Detail { get; }

    public int Coarsening => Detail?.Coarsening ?? 1;

    public PhotonList Photons { get; }

    public SketchRecorder Sketches { get; }

    /// <summary>
    /// The component whose sources are emitters at continuous positions, if any. Those of all others sit in cells.
    /// </summary>
    public EmitterSky? Emitters => emitters.Value;

    /// <summary>The small inputs over which a <see cref="ModeSearch"/> looks for separate solutions.</summary>
    public NamedDomain SearchedInputs { get; }

    private double PsfWings => Options.Method == Method.Nuts ? 1e-5 : 1e-3;

    /// <summary>Does work that needs no messages on every rank. It is cancelled on all if it is on any.</summary>
    public T Together<T>(Func<CancellationToken, T> work) => Options.Communicator.Together(() => work(Cancellation));

    /// <summary>Throws on every rank if any was cancelled.</summary>
    public void ThrowIfCancelled() => Options.Communicator.Distribute(Options.Communicator.Size, _ =>
    {
        Cancellation.ThrowIfCancellationRequested();
        return [];
    });

    /// <summary>A component as the user gave it.</summary>
    public Component GivenOf(LatentComponent part) => Given.Components.Single(component => component.Name == part.Name);

    /// <summary>Where a component's compact flux lives in the results.</summary>
    public Domain CompactDomainOf(LatentComponent part) => Detail is ZonedImage ? GivenOf(part).Domain : part.CompactFlux.Target;

    public bool SeesThroughParameters(LatentSources part) => Model.Outlines().Any(observation => observation.Varies(part.Name));

    /// <summary>The footprints under a snapshot's responses. They are kept unless those have parameters.</summary>
    public FootprintLibrary Footprints(LatentSources part, Snapshot snapshot) =>
        SeesThroughParameters(part) ? new(part.Family, Photons, snapshot.Model, PsfWings) : footprints[part.Name];

    public SourceScan Scan(SourceFamily family, Snapshot snapshot) =>
        new(family, snapshot, concentrations.Value[family.Component.Name]);

    /// <inheritdoc cref="EmitterSky.TryCreate"/>
    public EmitterSky? SkyOf(SourceFamily family, bool mustResolve) =>
        EmitterSky.TryCreate(family, Photons, 1 / concentrations.Value[family.Component.Name], mustResolve);

    /// <summary>The Poisson energy of a snapshot.</summary>
    public double Misfit(Snapshot snapshot) => Model.Join(Model.Observations.Zip(First.Likelihoods, (observation, poisson) =>
    {
        using var state = poisson.At(snapshot.Expected[observation.Name]);
        return state.Value;
    })).Sum();

    /// <summary>A background's norm and tilt have one best value.</summary>
    private bool IsSearched(string input) => First.Domain[input].Size <= ModeSearch.MostInputs
        && !Model.Outlines().Any(observation => input.StartsWith($"{observation.Name}.background_", StringComparison.Ordinal));

    private Dictionary<string, double> MeasureConcentrations()
    {
        if (Detail is not null)
        {
            return new() { [Emitters!.Name] = Emitters.ZoneArea / Emitters.PsfArea };
        }

        using var flat = new Snapshot(First, First.Start());
        return First.SourceParts.ToDictionary(part => part.Name, part => SourceScan.Concentration(part.Family, flat));
    }
}
