namespace D4po.Model.Latent;

/// <summary>From fluxes to counts and back.</summary>
public static class Projections
{
    /// <summary>The observations that see a component; of a rank's part of a model, only its own.</summary>
    public static IEnumerable<Observation> Seeing(this PhotonModel model, string component) =>
        model.Observations.Where(observation => observation.Responses.ContainsKey(component));

    /// <summary>Σ R† y over the observations that see a component, on all ranks.</summary>
    public static Field BackProject(this PhotonModel model, string component, Func<Observation, Field> valuesOf) =>
        model.SumOver(
            component, (observation, term) => observation.Responses[component].Adjoint.Apply(valuesOf(observation), term),
            new(model.Components.First(known => known.Name == component).Domain));

    /// <summary>The observed counts that one unit of flux in each bin brings.</summary>
    public static Field Sensitivity(this PhotonModel model, string component)
    {
        // Deep inside a mask a Fourier convolution leaves only round-off, and to divide by that would blow a flux up.
        const double RoundOff = 1e-10;
        var seen = model.BackProject(component, observation => observation.Counts.Map(count => double.IsNaN(count) ? 0 : 1));
        var floor = Math.Max(RoundOff * seen.Max(), 0);
        return seen.Map(value => value > floor ? value : 0);
    }

    /// <summary>The white inputs of all responses and backgrounds that are learned.</summary>
    public static NamedDomain InstrumentInputs(this PhotonModel model) => model.Outlines
        .SelectMany(outline => outline.Inputs)
        .Aggregate(new NamedDomain(), (all, part) => all.Union(part));

    /// <summary>
    /// The model with its responses and backgrounds fixed where a position has them; with null, at their start.
    /// </summary>
    public static PhotonModel At(this PhotonModel model, Field? position)
    {
        if (model.Observations is ObservationsOnDemand all)
        {
            var held = position is null ? null : new Field(model.InstrumentInputs()).TakeParts(position);
            return model.Holding(new ObservationsOnDemand(all.Count, index => all[index].At(held)), share: null);
        }

        if (model.Observations.All(observation => observation.IsFixed))
        {
            return model;
        }

        Observation[] observations = [.. model.Observations.Select(observation => observation.At(position))];
        return model.Share is null ? new(model, observations) : model.Holding(observations, model.Share);
    }

    /// <summary>The model with other forms of its observations, which are not checked again.</summary>
    public static PhotonModel With(this PhotonModel model, IReadOnlyList<Observation> observations) => new(model, observations);

    /// <summary>The model with other priors for its components, which keep their names and axes.</summary>
    public static PhotonModel WithPriors(this PhotonModel model, IEnumerable<Component> components) =>
        new(model, model.Observations) { Components = [.. components], Outlines = model.Outlines, Share = model.Share };

    /// <summary>Whether an observation's response to a component has parameters, or is not linear.</summary>
    public static bool Varies(this Observation observation, string component) => observation.Varying.ContainsKey(component);

    /// <summary>Whether an observation's expected counts are linear in a component's flux.</summary>
    public static bool IsLinearIn(this Observation observation, string component) =>
        observation.Varying.GetValueOrDefault(component)?.IsLinear ?? true;

    /// <summary>The norm of an observation's known background, if it is learned.</summary>
    public static Parameter? LearnedNorm(this Observation observation) =>
        observation.KnownBackground is null ? null : observation.Norm() as Parameter;

    /// <summary>The known background with its norm and tilt; null if there is none, or if it stays as it was given.</summary>
    public static Operator? ScaledBackground(this Observation observation) => observation.LearnedBackground();

    /// <summary>The expected counts, given each component's flux. Round-off never makes them negative.</summary>
    public static Field Expected(this Observation observation, Func<string, Field> fluxOf, Field? destination = null)
    {
        observation = observation.At(null);
        var total = destination ?? new Field(observation.Counts.Domain);
        total = observation.KnownBackground?.CopyTo(total) ?? total.Fill(0);
        foreach (var group in observation.SharedResponses)
        {
            using var workspace = new Workspace();
            var (flux, name) = (group.Sum(fluxOf, workspace), group.Members[0].Name);
            var counts = observation.IsLinearIn(name)
                ? group.Response.Apply(flux, workspace.Borrow(total.Domain))
                : observation.Varying[name].Apply(flux);
            Kernels.Add(total, counts, total);
        }

        return Kernels.Apply(total, total, (x, result) => System.Numerics.Tensors.TensorPrimitives.Max(x, 0, result));
    }
}
