namespace D4po.Minimizers;

/// <summary>Why a minimiser stopped.</summary>
public enum StopReason
{
    /// <summary>Converged: the norm of the gradient met <see cref="Minimizer.GradientTolerance"/>.</summary>
    SmallGradient,

    /// <summary>Converged: the decrease per step met <see cref="Minimizer.EnergyTolerance"/>.</summary>
    SmallDecrease,

    /// <summary>Converged: what is left to gain is lost in the rounding error of the energy.</summary>
    RoundOff,

    /// <summary>Not converged: <see cref="Minimizer.MaxIterations"/> came first.</summary>
    IterationLimit,

    /// <summary>
    /// Not converged: no acceptable step was found. The gradient may be wrong, or the energy may have no minimum.
    /// </summary>
    LineSearchFailed,

    /// <summary>Not converged: the caller asked to stop.</summary>
    Cancelled,
}

/// <summary>The state of a minimisation after one step. The counts are totals so far.</summary>
/// <param name="Iteration">The number of steps taken; 0 is the start.</param>
/// <param name="Value">The energy.</param>
/// <param name="GradientNorm">The Euclidean norm of the gradient.</param>
/// <param name="StepLength">The multiple of the search direction that was taken.</param>
/// <param name="Evaluations">Evaluations of the energy.</param>
/// <param name="MetricProducts">Products with the metric or the Hessian.</param>
public readonly record struct MinimizationStep(
    int Iteration, double Value, double GradientNorm, double StepLength, int Evaluations, int MetricProducts);

/// <summary>What a minimiser found. Position and value are always finite.</summary>
/// <param name="Position">The last position, which shares no memory with the start.</param>
/// <param name="Reason">Why it stopped.</param>
/// <param name="Evaluations">Evaluations of the energy.</param>
/// <param name="GradientEvaluations">How many of those needed the gradient too.</param>
/// <param name="MetricProducts">Products with the metric or the Hessian.</param>
/// <param name="History">The start, and then every step.</param>
public sealed record MinimizationResult(
    Field Position,
    StopReason Reason,
    int Evaluations,
    int GradientEvaluations,
    int MetricProducts,
    IReadOnlyList<MinimizationStep> History)
{
    /// <summary>The energy at <see cref="Position"/>.</summary>
    public double Value => History[^1].Value;

    /// <summary>The number of steps taken.</summary>
    public int Iterations => History[^1].Iteration;

    /// <summary>Whether a minimum was reached.</summary>
    public bool Converged => Reason is StopReason.SmallGradient or StopReason.SmallDecrease or StopReason.RoundOff;
}
