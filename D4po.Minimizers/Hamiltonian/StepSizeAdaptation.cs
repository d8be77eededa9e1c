namespace D4po.Minimizers;

/// <summary>
/// Tunes a step size towards an acceptance rate by dual averaging (Hoffman and Gelman 2014). Use <see cref="StepSize"/> and
/// <see cref="Update"/> during the warm-up, and <see cref="FinalStepSize"/> after it.
/// </summary>
public sealed class StepSizeAdaptation
{
    private const double FormatVersion = 1;

    private readonly double initial;
    private readonly double target;
    private double count;
    private double shortfall;
    private double averagedLog;

    /// <summary>Starts from a guess.</summary>
    public StepSizeAdaptation(double stepSize, double targetAcceptance = 0.8)
    {
        initial = Require.Between(0, double.PositiveInfinity, stepSize, nameof(stepSize));
        target = Require.Between(0, 1, targetAcceptance, nameof(targetAcceptance));
        averagedLog = Math.Log(stepSize);
    }

    /// <summary>The step size to try next.</summary>
    public double StepSize => count == 0 ? initial
        : Math.Exp(Math.Clamp(Math.Log(10 * initial) - 20 * Math.Sqrt(count) * shortfall, -300, 300));

    /// <summary>The average of the recent step sizes, to sample with.</summary>
    public double FinalStepSize => Math.Exp(averagedLog);

    /// <summary>Continues from what <see cref="ToArray"/> returned.</summary>
    public static StepSizeAdaptation FromArray(ReadOnlySpan<double> state) =>
        state is [FormatVersion, var initial, var target, >= 0 and var count, var shortfall, var averagedLog]
        && double.IsFinite(count + shortfall + averagedLog)
            ? new(initial, target) { count = count, shortfall = shortfall, averagedLog = averagedLog }
            : throw new ArgumentException("This is no state of a step size adaptation of this version.", nameof(state));

    /// <summary>Takes note of the acceptance rate of a transition made with <see cref="StepSize"/>.</summary>
    public void Update(double acceptanceRate)
    {
        var rate = Math.Min(1, Require.AtLeast(0, acceptanceRate, nameof(acceptanceRate)));
        count++;
        shortfall = double.Lerp(shortfall, target - rate, 1 / (count + 10));
        averagedLog = double.Lerp(averagedLog, Math.Log(StepSize), Math.Pow(count, -0.75));
    }

    /// <summary>The whole state, for a checkpoint.</summary>
    public double[] ToArray() => [FormatVersion, initial, target, count, shortfall, averagedLog];
}
