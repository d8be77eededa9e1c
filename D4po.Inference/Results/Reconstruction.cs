namespace D4po.Inference;

/// <summary>What the counts say about a model's components.</summary>
public sealed partial class Reconstruction
{
    internal Reconstruction()
    {
    }

    /// <summary>The model that was fitted.</summary>
    public PhotonModel Model { get; internal init; } = null!;

    /// <summary>The method that fitted it.</summary>
    public Method Method { get; internal init; }

    /// <summary>The estimates, in the order of the model's components.</summary>
    public IReadOnlyList<ComponentEstimate> Components { get; internal init; } = [];

    /// <summary>The posterior mean of the expected counts, by the observation's name.</summary>
    /// <remarks>For an observation that another rank held, each reading loads it and works them out.</remarks>
    public IReadOnlyDictionary<string, Field> Expected { get; internal init; } = null!;

    /// <summary>The point sources, the one with most photons first.</summary>
    public IReadOnlyList<Source> Sources { get; internal init; } = [];

    /// <summary>The limits at the places of each <see cref="PointSourceComponent.LimitsAt"/>.</summary>
    public IReadOnlyList<UpperLimit> UpperLimits { get; internal init; } = [];

    /// <summary>The sum of all components that are not instrumental, with the spread of that sum; null if their domains differ.</summary>
    public FluxEstimate? TotalFlux { get; internal init; }

    /// <summary>
    /// The named numbers of components, spectra, responses and backgrounds, in the order of their names. Maximum likelihood has
    /// none.
    /// </summary>
    public IReadOnlyList<ParameterEstimate> Parameters { get; internal init; } = [];

    /// <summary>
    /// Samples of the fluxes, each a field with one named part for each component and for each white input that the model names;
    /// null unless <see cref="ReconstructionOptions.KeptSamples"/> asked for some.
    /// </summary>
    public PosteriorSamples? Samples { get; internal init; }

    /// <summary>Whether and how far the result can be trusted.</summary>
    public Diagnostics Diagnostics { get; internal init; } = null!;

    /// <summary>The estimate of one component.</summary>
    public ComponentEstimate this[string component] => Components.FirstOrDefault(estimate => estimate.Component.Name == component)
        ?? throw new KeyNotFoundException($"The model has no component '{component}'.");

    /// <summary>Fits a model.</summary>
    /// <param name="progress">Hears of each finished round.</param>
    /// <exception cref="OperationCanceledException">The run was cancelled; its last checkpoint can be resumed.</exception>
    public static Reconstruction Run(
        PhotonModel model,
        ReconstructionOptions? options = null,
        IProgress<RoundReport>? progress = null,
        CancellationToken cancellation = default) =>
        SharedRun.Run(model, options ?? new(), (held, shared) => PeriodicFit.Run(
            held, shared, (fitted, settings) => new Driver(fitted, settings, progress, cancellation).Run(), cancellation));

    /// <summary>About how many bytes <see cref="Run"/> needs at its peak, in each process.</summary>
    public static long EstimateMemory(PhotonModel model, ReconstructionOptions? options = null) =>
        MemoryEstimate.Bytes(model, options ?? new());

    /// <summary>
    /// The residual of each bin in standard deviations: the signed root of its Poisson deviance. Unobserved bins have NaN.
    /// </summary>
    public Field Residuals(string observation) =>
        Model.Observations[Model.Outlines().Index().Single(known => known.Item.Name == observation).Index]
            .Counts.Zip(Expected[observation], Residual);

    private static double Residual(double count, double mean)
    {
        var deviance = 2 * Math.Max(0, mean - count + (count > 0 ? count * Math.Log(count / mean) : 0));
        return double.IsNaN(count) ? count : Math.CopySign(Math.Sqrt(deviance), count - mean);
    }
}
