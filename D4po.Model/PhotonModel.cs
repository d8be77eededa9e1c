using System.Numerics.Tensors;

namespace D4po.Model;

/// <summary>Components, and the observations that see them.</summary>
public sealed class PhotonModel
{
    /// <summary>Creates the model and checks that its parts fit together.</summary>
    public PhotonModel(IEnumerable<Component> components, params IEnumerable<Observation> observations)
    {
        (Components, Observations) = ([.. components], [.. observations]);
        Outlines = Checked();
    }

    /// <summary>
    /// Creates a model that does not keep its observations, so that ranks can share more of them than one could hold. Each is
    /// loaded here once, to be checked, and again whenever it is needed and no longer in memory.
    /// </summary>
    /// <param name="components">The components.</param>
    /// <param name="count">The number of observations.</param>
    /// <param name="load">Gives the observation with an index, the same each time. Its calls never overlap.</param>
    public PhotonModel(IEnumerable<Component> components, int count, Func<int, Observation> load)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        (Components, Observations) = ([.. components], new ObservationsOnDemand(count, load));
        Outlines = Checked();
    }

    /// <summary>The same model with other forms of its observations, which need no second check.</summary>
    internal PhotonModel(PhotonModel model, IReadOnlyList<Observation> observations) =>
        (Components, Observations) = (model.Components, observations);

    /// <summary>The components.</summary>
    public IReadOnlyList<Component> Components { get; internal init; }

    /// <summary>The observations.</summary>
    public IReadOnlyList<Observation> Observations { get; }

    /// <inheritdoc cref="SharedModels.Outlines"/>
    internal IReadOnlyList<ObservationOutline> Outlines
    {
        get => field ??= [.. Observations.Select(observation => new ObservationOutline(observation))];
        init;
    }

    /// <inheritdoc cref="SharedModels.Share"/>
    internal IObservationShare? Share { get; init; }

    /// <summary>The same model with another list of its observations, or of a rank's share of them.</summary>
    internal PhotonModel Holding(IReadOnlyList<Observation> observations, IObservationShare? share) =>
        new(this, observations) { Outlines = Outlines, Share = share };

    private static void RequireDistinct(string kind, string[] names)
    {
        if (names.Length == 0 || names.Distinct(StringComparer.OrdinalIgnoreCase).Count() < names.Length)
        {
            throw new ArgumentException(
                $"A model needs at least one {kind}, each with a name of its own, but has: {string.Join(", ", names)}.");
        }
    }

    private ObservationOutline[] Checked()
    {
        RequireDistinct("component", [.. Components.Select(component => component.Name)]);
        ObservationOutline[] outlines = [.. Observations.Select(Checked)];
        RequireDistinct("observation", [.. outlines.Select(outline => outline.Name)]);
        return Components.FirstOrDefault(component => !outlines.Any(outline => outline.Sees(component.Name))) is { } unseen
            ? throw new ArgumentException($"No observation sees the component '{unseen.Name}'. Give it a response, or remove it.")
            : outlines;
    }

    private ObservationOutline Checked(Observation observation)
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
            if (component is PointSourceComponent && !observation.IsLinearIn(name))
            {
                throw new ArgumentException(
                    $"The response of '{observation.Name}' to the point sources '{name}' must be linear in their flux.");
            }
        }

        if (observation.Counts.Size > 0 && (TensorPrimitives.MinNumber<double>(observation.Counts.Values) < 0
            || observation.Counts.Values.Contains(double.PositiveInfinity)))
        {
            throw new ArgumentException(
                $"The observation '{observation.Name}' has negative or infinite counts. Give the raw counts.");
        }

        if (observation.KnownBackground is { } known)
        {
            observation.Counts.Domain.Require(known.Domain, $"add the known background of '{observation.Name}'");
        }

        _ = observation.LearnedBackground();
        return new(observation);
    }
}
