namespace D4po.Cli;

/// <summary>How far a reconstruction lies from the truth.</summary>
internal sealed class Comparison
{
    public Comparison(Reconstruction result, Truth truth, CancellationToken cancellation)
    {
        Truth = truth;
        var totalOnly = result.Method == Method.Ml && HasTotal(result.Model);
        Errors = [.. result.Components.Where(_ => !totalOnly).Select(estimate =>
            Measure(estimate.Component.Name, estimate.Mean, truth.Fluxes[estimate.Component.Name], estimate.StandardDeviation))];
        if (!HasTotal(result.Model))
        {
            return;
        }

        var likeliest = totalOnly ? result : Reconstruction.Run(result.Model, new() { Method = Method.Ml }, null, cancellation);
        Total = new(truth.Fluxes.Values.Aggregate((a, b) => a + b), Sum(result), Sum(likeliest));
        Errors.Add(Measure("total", Total.Estimate, Total.True, null));
        MaximumLikelihoodError = Measure("", Total.MaximumLikelihood, Total.True, null).Error;
    }

    public Truth Truth { get; }

    /// <summary>One for each component, then the total's if there is one.</summary>
    public List<FluxError> Errors { get; }

    /// <summary>Null unless all components lie on the same axes.</summary>
    public Totals? Total { get; }

    public double? MaximumLikelihoodError { get; }

    /// <summary>A heading and the figures, for the terminal and the report.</summary>
    public IEnumerable<string[]> Table() => Errors
        .Concat(MaximumLikelihoodError is { } error ? [new("total by maximum likelihood", error, null)] : [])
        .Select(row => new[] { row.Name, $"{row.Error:F4}", $"{row.SpreadOverError:F2}" })
        .Prepend(["flux", "relative error", "spread / error"]);

    private static bool HasTotal(PhotonModel model) =>
        model.Components.All(component => component.Domain == model.Components[0].Domain);

    private static Field Sum(Reconstruction result) =>
        result.Components.Select(estimate => estimate.Mean).Aggregate((a, b) => a + b);

    private static FluxError Measure(string name, Field mean, Field truth, Field? spread)
    {
        var distance = (mean - truth).Norm();
        return new(name, distance / truth.Norm(), spread?.Norm() / distance);
    }

    /// <param name="Error">‖mean − truth‖₂ / ‖truth‖₂.</param>
    /// <param name="SpreadOverError">‖standard deviation‖₂ / ‖mean − truth‖₂, which is 1 for honest error bars.</param>
    public sealed record FluxError(string Name, double Error, double? SpreadOverError);

    public sealed record Totals(Field True, Field Estimate, Field MaximumLikelihood);
}
