namespace D4po.Model.Latent;

/// <summary>A model's negative log-posterior with its parts in view. It changes as point sources come and go.</summary>
public sealed class LatentPosterior
{
    private readonly Lazy<Energy> energy;

    private LatentPosterior(PhotonModel model, IReadOnlyList<LatentComponent> parts, IReadOnlyList<Energy> likelihoods)
    {
        (Model, Parts, Likelihoods) = (model, parts, likelihoods);
        energy = new(() => Priors().Aggregate(Likelihood, (sum, prior) => sum + prior));
    }

    /// <summary>The model.</summary>
    public PhotonModel Model { get; }

    /// <summary>The components, in the model's order.</summary>
    public IReadOnlyList<LatentComponent> Parts { get; }

    /// <summary>The components that are point sources.</summary>
    public IEnumerable<LatentSources> SourceParts => Parts.OfType<LatentSources>();

    /// <summary>The Poisson energy of each observation's expected counts.</summary>
    public IReadOnlyList<Energy> Likelihoods { get; }

    /// <summary>The Poisson energy of all observations, as a function of the latent inputs.</summary>
    public Energy Likelihood
    {
        get => field ??= Model.Share is { } share ? SharedLikelihood.Of(this, share) : Model.Observations
            .Zip(Likelihoods, (observation, poisson) => poisson.Of(observation.Expected(name => this[name].Flux)))
            .Aggregate((a, b) => a + b);
        private init;
    }

    /// <summary>The likelihood and all priors.</summary>
    public Energy Energy => energy.Value;

    /// <summary>The latent inputs.</summary>
    public NamedDomain Domain => (NamedDomain)Likelihood.Domain;

    /// <summary>All Gaussian fields, those in custom components and in responses too.</summary>
    public IReadOnlyList<GaussianField> Fields =>
        field ??= [.. Likelihood.Find<GaussianField>().DistinctBy(gaussian => gaussian.Name)];

    /// <summary>The inputs that the user has named: those of custom components and of observations, and all parameters.</summary>
    public NamedDomain NamedInputs => field ??= Parts.OfType<LatentCustom>().Select(part => part.Flux.Domain)
        .Concat(Likelihood.Find<Parameter>().Select(parameter => parameter.Domain))
        .Aggregate(Model.InstrumentInputs(), (all, inputs) => all.Union((NamedDomain)inputs));

    /// <summary>The component with a name.</summary>
    public LatentComponent this[string name] => Parts.FirstOrDefault(part => part.Name == name)
        ?? throw new KeyNotFoundException($"The model has no component '{name}'.");

    /// <summary>See <see cref="Posterior.Of"/>.</summary>
    public static LatentPosterior Of(PhotonModel model)
    {
        model = model.Keeping(0, model.Observations.Count);
        var first = model.At(null);
        var sensitivities = model.Components.Select(component => component.Name).ToDictionary(name => name, first.Sensitivity);
        var baselines = TrendFit.LogBaselines(first, sensitivities, model.Outlines.Any(one => one.HasUncertainNorm));
        var parts = model.Components.Select(one => one.CreateLatent(baselines[one.Name], sensitivities[one.Name]));
        var likelihoods = model.Observations.Select(observation => Nifty.Operators.Likelihoods.Poisson(observation.Counts));
        return new(model, [.. parts], [.. likelihoods]);
    }

    /// <summary>An operator's value at the parts of a larger position that it reads.</summary>
    public static Field Evaluate(Operator map, Field position)
    {
        using var workspace = new Workspace();
        return Linearize(map, position, workspace).Value.Copy();
    }

    /// <summary>An operator's value and Jacobian at the parts of a larger position that it reads.</summary>
    public static Linearization Linearize(Operator map, Field position, Workspace workspace) =>
        map.Linearize(workspace.Borrow(map.Domain).TakeParts(position), workspace);

    /// <summary>See <see cref="Posterior.Start"/>.</summary>
    public Field Start()
    {
        var start = Fields.Aggregate(new Field(Domain), (all, gaussian) => all.TakeParts(gaussian.SpectrumStart));
        foreach (var sources in SourceParts)
        {
            sources.SlotEta.Log().CopyTo(start[sources.AmplitudeName]);
        }

        return WithStarts(start, Likelihood.Find<Parameter>());
    }

    /// <summary>The posterior with another component in the place of that with the same name.</summary>
    public LatentPosterior With(LatentComponent replacement) =>
        new(Model, [.. Parts.Select(part => part.Name == replacement.Name ? replacement : part)], Likelihoods);

    /// <summary>The posterior of a model that differs from this one's only in its responses.</summary>
    public LatentPosterior With(PhotonModel model) => model == Model ? this : new(model, Parts, Likelihoods);

    /// <summary>The posterior with another form of its likelihood, on the same inputs. Any other change undoes this.</summary>
    public LatentPosterior With(Energy likelihood) => new(Model, Parts, Likelihoods) { Likelihood = likelihood };

    internal static Field WithStarts(Field position, IEnumerable<Parameter> parameters) => parameters
        .Where(parameter => parameter.Start is not null)
        .Aggregate(position, (all, parameter) => all.TakeParts(parameter.At(parameter.Start!.Value)));

    /// <summary>The inputs of a field's spectra that have a prior of their own.</summary>
    internal static IEnumerable<string> NonWhiteInputs(GaussianField gaussian) => gaussian.SpectrumInputs.Names
        .Except(gaussian.Hyperprior?.Terms.OfType<StandardNormal>().SelectMany(white => ((NamedDomain)white.Domain).Names) ?? []);

    /// <summary>Components may share white inputs, so each of those gets its prior here, once.</summary>
    private IEnumerable<Energy> Priors()
    {
        Energy[] own = [.. Parts.Select(part => part.OwnPrior).OfType<Energy>()];
        var white = Domain.Names.Except(Fields.SelectMany(NonWhiteInputs))
            .Except(own.SelectMany(prior => ((NamedDomain)prior.Domain).Names));
        return white.Select(name => new StandardNormal(Domain.Subset(name)))
            .Concat(Fields.SelectMany(gaussian => gaussian.Hyperprior?.Terms ?? []).Where(term => term is not StandardNormal))
            .Concat(own);
    }
}
