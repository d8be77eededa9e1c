namespace D4po.Model;

/// <summary>
/// A model's negative log-posterior, as the sum of the response, prior and hyperprior energies on named latent fields.
/// </summary>
public sealed class Posterior
{
    private readonly Lazy<Energy> energy;

    private Posterior(PhotonModel model, IReadOnlyList<Layer> layers, IReadOnlyList<Energy> likelihoods)
    {
        (Model, Layers, Likelihoods) = (model, layers, likelihoods);
        CustomInputs = layers.OfType<CustomLayer>()
            .Aggregate(new NamedDomain(), (all, layer) => all.Union((NamedDomain)layer.Flux.Domain));
        energy = new(() => Layers.SelectMany(layer => layer.Priors)
            .Concat(CustomInputs.Size > 0 ? [new StandardNormal(CustomInputs)] : [])
            .Aggregate(Likelihood, (sum, prior) => sum + prior));
    }

    /// <summary>The model.</summary>
    public PhotonModel Model { get; }

    /// <summary>
    /// The whole energy. Its inputs are white modes, log power spectra and the log amplitudes of sources at known positions.
    /// </summary>
    public Energy Energy => energy.Value;

    /// <summary>The Poisson energy of all observations.</summary>
    public Energy Likelihood => field ??= Model.Observations
        .Zip(Likelihoods, (observation, poisson) => poisson.Of(observation.Expected(Flux)))
        .Aggregate((a, b) => a + b);

    internal IReadOnlyList<Layer> Layers { get; }

    internal IEnumerable<SourceLayer> SourceLayers => Layers.OfType<SourceLayer>();

    internal IEnumerable<GaussianField> Fields => Layers.SelectMany(layer => layer.Fields);

    internal NamedDomain Domain => (NamedDomain)Energy.Domain;

    internal NamedDomain CustomInputs { get; }

    internal IReadOnlyList<Energy> Likelihoods { get; }

    /// <summary>
    /// Builds the energies, with means and slopes that are not given centred on a first fit. Point sources appear only at known
    /// positions: finding others is the work of a reconstruction.
    /// </summary>
    public static Posterior Of(PhotonModel model)
    {
        var sensitivities = model.Components.Select(component => component.Name).ToDictionary(name => name, model.Sensitivity);
        var baselines = TrendFit.LogBaselines(model, sensitivities);
        var layers = model.Components.Select(one => one.CreateLayer(baselines[one.Name], sensitivities[one.Name]));
        var likelihoods = model.Observations.Select(observation => Nifty.Operators.Likelihoods.Poisson(observation.Counts));
        return new(model, [.. layers], [.. likelihoods]);
    }

    /// <summary>A position to start from: flat fields, the first spectra, and sources at their prior's scale.</summary>
    public Field Start()
    {
        var start = new Field(Domain);
        foreach (var layer in Layers)
        {
            layer.SetFirstSpectra(start);
        }

        foreach (var sources in SourceLayers)
        {
            sources.SlotEta.Log().CopyTo(start[sources.AmplitudeName]);
        }

        return start;
    }

    /// <summary>A component's flux at a position of <see cref="Energy"/>.</summary>
    public Field Flux(string component, Field position) => Evaluate(Flux(component), position);

    /// <summary>An operator's value at the parts of a larger position that it reads.</summary>
    internal static Field Evaluate(Operator map, Field position)
    {
        using var workspace = new Workspace();
        return Linearize(map, position, workspace).Value.Copy();
    }

    internal static Linearization Linearize(Operator map, Field position, Workspace workspace) =>
        map.Linearize(workspace.Borrow(map.Domain).TakeParts(position), workspace);

    internal Posterior With(Layer replacement) =>
        new(Model, [.. Layers.Select(layer => layer.Name == replacement.Name ? replacement : layer)], Likelihoods);

    private Operator Flux(string component) =>
        (Layers.FirstOrDefault(layer => layer.Name == component)
            ?? throw new KeyNotFoundException($"The model has no component '{component}'.")).Flux;
}
