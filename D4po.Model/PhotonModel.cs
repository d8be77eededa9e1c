namespace D4po.Model;

/// <summary>Components, and the observations that see them.</summary>
public sealed class PhotonModel
{
    /// <summary>Creates the model and checks that its parts fit together.</summary>
    public PhotonModel(IEnumerable<Component> components, params IEnumerable<Observation> observations)
    {
        (Components, Observations) = ([.. components], [.. observations]);
        RequireDistinct("component", [.. Components.Select(component => component.Name)]);
        RequireDistinct("observation", [.. Observations.Select(observation => observation.Name)]);
        foreach (var observation in Observations)
        {
            Check(observation);
        }

        if (Components.FirstOrDefault(component => !Seeing(component.Name).Any()) is { } unseen)
        {
            throw new ArgumentException($"No observation sees the component '{unseen.Name}'. Give it a response, or remove it.");
        }
    }

    /// <summary>The components.</summary>
    public IReadOnlyList<Component> Components { get; }

    /// <summary>The observations.</summary>
    public IReadOnlyList<Observation> Observations { get; }

    internal IEnumerable<Observation> Seeing(string component) =>
        Observations.Where(observation => observation.Responses.ContainsKey(component));

    /// <summary>Σ R† y over the observations that see a component.</summary>
    internal Field BackProject(string component, Func<Observation, Field> valuesOf) =>
        Seeing(component).Select(observation => observation.Responses[component].Adjoint * valuesOf(observation))
            .Aggregate((a, b) => a + b);

    /// <summary>The observed counts that one unit of flux in each bin brings.</summary>
    internal Field Sensitivity(string component) =>
        BackProject(component, observation => observation.Counts.Map(count => double.IsNaN(count) ? 0 : 1))
            .Map(value => Math.Max(value, 0));

    private static void RequireDistinct(string kind, string[] names)
    {
        if (names.Length == 0 || names.Distinct(StringComparer.OrdinalIgnoreCase).Count() < names.Length)
        {
            throw new ArgumentException(
                $"A model needs at least one {kind}, each with a name of its own, but has: {string.Join(", ", names)}.");
        }
    }

    private void Check(Observation observation)
    {
        if (observation.Responses.Count == 0)
        {
            throw new ArgumentException($"The observation '{observation.Name}' sees no component. Give it one with Seeing.");
        }

        foreach (var (name, response) in observation.Responses)
        {
            var component = Components.FirstOrDefault(known => known.Name == name)
                ?? throw new ArgumentException(
                    $"The observation '{observation.Name}' sees '{name}', which is no component of the model.");
            response.Domain.Require(component.Domain, $"apply the response of '{observation.Name}' to '{name}'");
            response.Target.Require(observation.Counts.Domain, $"compare the counts of '{observation.Name}' with its response");
        }

        if (observation.Counts.ToArray().Any(count => count < 0 || double.IsInfinity(count)))
        {
            throw new ArgumentException(
                $"The observation '{observation.Name}' has negative or infinite counts. Give the raw counts.");
        }

        if (observation.KnownBackground is { } known)
        {
            observation.Counts.Domain.Require(known.Domain, $"add the known background of '{observation.Name}'");
        }
    }
}
