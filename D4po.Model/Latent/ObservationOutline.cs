namespace D4po.Model.Latent;

/// <summary>What is known of an observation without its data and responses, and so also on ranks that do not hold it.</summary>
public sealed class ObservationOutline
{
    private readonly string[] seen, varying, nonlinear;

    internal ObservationOutline(Observation observation)
    {
        (Name, Bins, Norm) = (observation.Name, observation.Counts.Domain, observation.LearnedNorm());
        (seen, varying) = ([.. observation.Responses.Keys], [.. observation.Varying.Keys]);
        nonlinear = [.. varying.Where(name => !observation.IsLinearIn(name))];
        Operator[] learned = [.. observation.LearnedOperators()];
        Inputs = [.. observation.LearnedParts()];
        Parameters = [.. learned.SelectMany(part => part.Find<Parameter>())];
        LearnsField = learned.Any(part => part.Find<GaussianField>().Count > 0);
        HasUncertainNorm = observation.BackgroundNorm.Deviation > 0;
    }

    /// <summary>The observation's name.</summary>
    public string Name { get; }

    /// <summary>The domain of its counts.</summary>
    public Domain Bins { get; }

    /// <inheritdoc cref="Projections.LearnedNorm"/>
    public Parameter? Norm { get; }

    /// <inheritdoc cref="Observation.LearnedParts"/>
    internal NamedDomain[] Inputs { get; }

    internal Parameter[] Parameters { get; }

    /// <summary>Whether a response has a Gaussian field in it.</summary>
    internal bool LearnsField { get; }

    internal bool HasUncertainNorm { get; }

    /// <inheritdoc cref="Projections.Varies"/>
    public bool Varies(string component) => varying.Contains(component);

    /// <inheritdoc cref="Projections.IsLinearIn"/>
    public bool IsLinearIn(string component) => !nonlinear.Contains(component);

    /// <summary>Whether it has a response to a component.</summary>
    public bool Sees(string component) => seen.Contains(component);
}
