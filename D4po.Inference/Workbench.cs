namespace D4po.Inference;

/// <summary>What a run knows from its model alone, computed when first needed. None of it depends on the rounds so far.</summary>
internal sealed class Workbench
{
    private readonly Lazy<Dictionary<string, double>> concentrations;
    private readonly Dictionary<string, FootprintLibrary> footprints;

    public Workbench(PhotonModel model, ReconstructionOptions options, CancellationToken cancellation)
    {
        (Options, Cancellation) = (options, cancellation);
        First = Posterior.Of(model);
        Photons = new PhotonList(model);
        concentrations = new(MeasureConcentrations);
        var psfWings = options.Method == Method.Nuts ? 1e-5 : 1e-3;
        footprints = First.SourceLayers.ToDictionary(
            layer => layer.Name, layer => new FootprintLibrary(layer.Family, Photons, psfWings));
    }

    public ReconstructionOptions Options { get; }

    public CancellationToken Cancellation { get; }

    /// <summary>
    /// The token for work that all ranks do alike. They must stop together, so with several it is only
    /// <see cref="ThrowIfCancelled"/> that stops them.
    /// </summary>
    public CancellationToken SolverCancellation => Options.Communicator.Size == 1 ? Cancellation : default;

    /// <summary>The posterior before any source is found.</summary>
    public Posterior First { get; }

    public PhotonModel Model => First.Model;

    public PhotonList Photons { get; }

    /// <summary>Throws on every rank if any was cancelled.</summary>
    public void ThrowIfCancelled() => Options.Communicator.Distribute(Options.Communicator.Size, _ =>
    {
        Cancellation.ThrowIfCancellationRequested();
        return [];
    });

    public FootprintLibrary Footprints(SourceLayer layer) => footprints[layer.Name];

    public SourceScan Scan(SourceLayer layer, Snapshot snapshot) => new(layer.Family, snapshot, concentrations.Value[layer.Name]);

    /// <summary>The Poisson energy of a snapshot.</summary>
    public double Misfit(Snapshot snapshot) => Model.Observations.Zip(First.Likelihoods, (observation, poisson) =>
    {
        using var state = poisson.At(snapshot.Expected[observation.Name]);
        return state.Value;
    }).Sum();

    private Dictionary<string, double> MeasureConcentrations()
    {
        using var flat = new Snapshot(First, First.Start());
        return First.SourceLayers.ToDictionary(layer => layer.Name, layer => SourceScan.Concentration(layer.Family, flat));
    }
}
