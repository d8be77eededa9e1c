using System.Collections.Immutable;

namespace D4po.Model;

/// <summary>Photon counts, and how each component that they see contributes to them: λ = known + Σ R flux.</summary>
public sealed record Observation
{
    /// <summary>Creates an observation that sees nothing yet; see <see cref="Seeing"/>.</summary>
    /// <param name="counts">The counts in each bin; NaN where nothing was observed.</param>
    public Observation(string name, Field counts) => (Name, Counts) = (name, counts);

    /// <summary>The name that results use.</summary>
    public string Name { get; }

    /// <summary>The counts in each bin; NaN where nothing was observed.</summary>
    public Field Counts { get; init; }

    /// <summary>A background that is known, in expected counts.</summary>
    public Field? KnownBackground { get; init; }

    /// <summary>The response to each component that is seen, by the component's name.</summary>
    public IReadOnlyDictionary<string, LinearOperator> Responses => Seen;

    private ImmutableDictionary<string, LinearOperator> Seen { get; init; } = ImmutableDictionary<string, LinearOperator>.Empty;

    /// <summary>
    /// This observation, seeing some more components through one response. Components that share a response are summed before it
    /// is applied.
    /// </summary>
    /// <param name="response">From a flux to expected counts, without negative entries.</param>
    public Observation Seeing(LinearOperator response, params IEnumerable<Component> components)
    {
        Counts.Domain.Require(response.Target, $"predict the counts of '{Name}' with this response");
        var seen = Seen;
        foreach (var component in components)
        {
            response.Domain.Require(component.Domain, $"apply the response of '{Name}' to '{component.Name}'");
            seen = seen.SetItem(component.Name, response);
        }

        return this with { Seen = seen };
    }

    /// <summary>The expected counts as an operator, given each component's flux as one.</summary>
    internal Operator Expected(Func<string, Operator> fluxOf)
    {
        var total = Groups().Select(group => group.Key * group.Select(fluxOf).Aggregate((a, b) => a + b))
            .Aggregate((a, b) => a + b);
        return KnownBackground is null ? total : total + KnownBackground;
    }

    /// <summary>The expected counts, given each component's flux. Round-off never makes them negative.</summary>
    internal Field Expected(Func<string, Field> fluxOf, Field? destination = null)
    {
        var total = destination ?? new Field(Counts.Domain);
        total = KnownBackground?.CopyTo(total) ?? total.Fill(0);
        foreach (var group in Groups())
        {
            using var workspace = new Workspace();
            var flux = group.Select(fluxOf).Aggregate((a, b) => Kernels.Add(a, b, workspace.Borrow(a.Domain)));
            Kernels.Add(total, group.Key.Apply(flux, workspace.Borrow(Counts.Domain)), total);
        }

        return Kernels.Apply(total, total, (x, result) => System.Numerics.Tensors.TensorPrimitives.Max(x, 0, result));
    }

    private IEnumerable<IGrouping<LinearOperator, string>> Groups() =>
        Seen.Keys.Order(StringComparer.Ordinal).GroupBy(name => Seen[name]);
}
