namespace D4po.Inference;

/// <summary>Each component's flux, and the counts that they lead one to expect.</summary>
internal sealed class Snapshot : IDisposable
{
    private readonly Workspace workspace = new();

    public Snapshot(LatentPosterior posterior, Field position)
        : this(posterior.Model.At(position), workspace => ByName(posterior, part => Evaluate(part.Flux, position, workspace)))
    {
    }

    /// <param name="instrument">Has the inputs of responses and backgrounds among its parts.</param>
    public Snapshot(LatentPosterior posterior, Field instrument, Func<LatentComponent, Field> fluxOf)
        : this(posterior.Model.At(instrument), _ => ByName(posterior, fluxOf))
    {
    }

    public Snapshot(PhotonModel model, Dictionary<string, Field> fluxes) : this(model.At(null), _ => fluxes)
    {
    }

    private Snapshot(PhotonModel model, Func<Workspace, Dictionary<string, Field>> fluxes)
    {
        Model = model;
        Fluxes = fluxes(workspace);
        Expected = model.Observations.ToDictionary(
            observation => observation.Name,
            observation => observation.Expected(name => Fluxes[name], workspace.Borrow(observation.Counts.Domain)));
    }

    /// <summary>The model, with its responses and backgrounds as they are here.</summary>
    public PhotonModel Model { get; }

    public Dictionary<string, Field> Fluxes { get; }

    public Dictionary<string, Field> Expected { get; }

    /// <summary>1 / λ in the observed bins that expect anything, else 0: the Poisson distribution's Fisher metric.</summary>
    public IReadOnlyDictionary<string, Field> InverseNoise =>
        field ??= Model.Observations.ToDictionary(observation => observation.Name, Invert);

    /// <summary>Σ R† N⁻¹ R, the likelihood's metric, applied to a flux. The field lives as long as this snapshot.</summary>
    public Field Weigh(string component, Field flux) => BackProject(component, (observation, counts) =>
        Kernels.Multiply(observation.Responses[component].Apply(flux, counts), InverseNoise[observation.Name], counts));

    /// <summary>Σ R† (d / λ − 1): how the log-likelihood rises with a component's flux.</summary>
    public Field Pull(string component) => BackProject(component, (observation, counts) =>
        Kernels.Apply(observation.Counts, InverseNoise[observation.Name], counts, (observed, inverse, result) =>
        {
            for (var bin = 0; bin < result.Length; bin++)
            {
                result[bin] = inverse[bin] > 0 ? observed[bin] * inverse[bin] - 1 : 0;
            }
        }));

    public void Dispose() => workspace.Dispose();

    private static Dictionary<string, Field> ByName(LatentPosterior posterior, Func<LatentComponent, Field> fluxOf) =>
        posterior.Parts.ToDictionary(part => part.Name, fluxOf);

    private static Field Evaluate(Operator flux, Field position, Workspace workspace)
    {
        using var scratch = new Workspace();
        return LatentPosterior.Linearize(flux, position, scratch).Value.CopyTo(workspace.Borrow(flux.Target));
    }

    private Field Invert(Observation observation)
    {
        var inverse = workspace.Borrow(observation.Counts.Domain);
        return Kernels.Apply(observation.Counts, Expected[observation.Name], inverse, (counts, means, result) =>
        {
            for (var bin = 0; bin < result.Length; bin++)
            {
                result[bin] = counts[bin] >= 0 && means[bin] > 1e-300 ? 1 / means[bin] : 0;
            }
        });
    }

    /// <summary>Σ R† y, where a callback writes each observation's y into a field that it is given.</summary>
    private Field BackProject(string component, Func<Observation, Field, Field> write)
    {
        // The terms may be written on several threads, which must not all build this.
        _ = InverseNoise;
        return Model.SumOver(component, Project, workspace.Borrow(Model.Components.First(one => one.Name == component).Domain));

        void Project(Observation observation, Field term)
        {
            using var scratch = new Workspace();
            var response = observation.Responses[component];
            response.ApplyAdjoint(write(observation, scratch.Borrow(response.Target)), term);
        }
    }
}
