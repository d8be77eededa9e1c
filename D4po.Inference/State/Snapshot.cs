namespace D4po.Inference;

/// <summary>Each component's flux, and the counts that they lead one to expect.</summary>
internal sealed class Snapshot : IDisposable
{
    private readonly Workspace workspace = new();

    public Snapshot(Posterior posterior, Field position)
        : this(posterior.Model, workspace => posterior.Layers.ToDictionary(layer => layer.Name, layer => Evaluate(layer.Flux, position, workspace)))
    {
    }

    public Snapshot(PhotonModel model, Func<Workspace, Dictionary<string, Field>> fluxes)
    {
        Model = model;
        Fluxes = fluxes(workspace);
        Expected = model.Observations.ToDictionary(
            observation => observation.Name, observation => observation.Expected(name => Fluxes[name], workspace.Borrow(observation.Counts.Domain)));
    }

    public PhotonModel Model { get; }

    public Dictionary<string, Field> Fluxes { get; }

    public Dictionary<string, Field> Expected { get; }

    /// <summary>1 / λ in the observed bins that expect anything, else 0: the Poisson distribution's Fisher metric.</summary>
    public IReadOnlyDictionary<string, Field> InverseNoise => field ??= PerBin((count, mean) => count >= 0 && mean > 1e-300 ? 1 / mean : 0);

    /// <summary>Σ R† (R flux / λ): the metric of a component's flux applied to a change of it.</summary>
    public Field Weigh(string component, Field flux) => Model.BackProject(component, observation =>
    {
        var counts = observation.Responses[component] * flux;
        return Kernels.Multiply(counts, InverseNoise[observation.Name], counts);
    });

    /// <summary>A field on a component's domain whose covariance is the metric of <see cref="Weigh"/>.</summary>
    public Field DrawNoise(string component, RandomSource random) =>
        Model.BackProject(component, observation => new DiagonalOperator(InverseNoise[observation.Name]).Sample(random));

    /// <summary>Σ R† (d / λ − 1): how the log-likelihood rises with a component's flux.</summary>
    public Field Pull(string component) => Model.BackProject(component, observation =>
        observation.Counts.Zip(Expected[observation.Name], (count, mean) => count >= 0 && mean > 1e-300 ? count / mean - 1 : 0));

    public void Dispose() => workspace.Dispose();

    private static Field Evaluate(Operator flux, Field position, Workspace workspace)
    {
        using var scratch = new Workspace();
        return Posterior.Linearize(flux, position, scratch).Value.CopyTo(workspace.Borrow(flux.Target));
    }

    private Dictionary<string, Field> PerBin(Func<double, double, double> ofCountAndMean) =>
        Model.Observations.ToDictionary(observation => observation.Name, observation => observation.Counts.Zip(Expected[observation.Name], ofCountAndMean));
}
