namespace Nifty.Plots;

/// <summary>How values become colours or heights.</summary>
public enum Scale
{
    /// <summary>In proportion.</summary>
    Linear,

    /// <summary>By their logarithm; zero and negative values lie at the bottom.</summary>
    Log,

    /// <summary>In proportion and symmetric about zero, from blue through white to red.</summary>
    Diverging,
}

/// <summary>The values that a colour bar or an axis spans.</summary>
public readonly record struct ValueRange(double Low, double High, Scale Scale)
{
    private const double WidestRatio = 1e6;

    /// <summary>
    /// The range of the finite values, never empty. A logarithmic one spans at most six decades below the largest.
    /// </summary>
    public static ValueRange Of(ReadOnlySpan<double> values, Scale scale)
    {
        var (low, high) = (double.PositiveInfinity, double.NegativeInfinity);
        var floor = scale == Scale.Log ? 0 : double.NegativeInfinity;
        foreach (var value in values)
        {
            if (value > floor && value < double.PositiveInfinity)
            {
                low = value < low ? value : low;
                high = value > high ? value : high;
            }
        }

        (low, high) = low <= high ? (low, high) : (1, 1);
        var (largest, flat) = (Math.Max(-low, high), high - low <= 1e-9 * Math.Abs(high));
        var reach = largest > 0 ? largest : 1;
        return scale switch
        {
            Scale.Diverging => new(-reach, reach, scale),
            Scale.Log => flat ? new(high / 2, high * 2, scale) : new(Math.Max(low, high / WidestRatio), high, scale),
            _ => flat ? new(low - reach / 2, high + reach / 2, scale) : new(low, high, scale),
        };
    }

    /// <summary>Where a value lies: 0 at <see cref="Low"/> and 1 at <see cref="High"/>. NaN stays NaN.</summary>
    internal double Fraction(double value) => Scale == Scale.Log
        ? Math.Log(Math.Max(value, Low * 1e-3) / Low) / Math.Log(High / Low)
        : (value - Low) / (High - Low);

    /// <summary>Round values with their fractions.</summary>
    internal IEnumerable<(double Position, string Label)> Ticks()
    {
        var range = this;
        return RoundNumbers.Between(Low, High, Scale == Scale.Log)
            .Select(value => (range.Fraction(value), RoundNumbers.Label(value)));
    }

    internal static ValueRange For(PlotOptions options, ReadOnlySpan<double> values) => options.Range switch
    {
        null => Of(values, options.Scale),
        var (low, high) when low < high && double.IsFinite(high - low) && (low > 0 || options.Scale != Scale.Log) =>
            new(low, high, options.Scale),
        _ => throw new ArgumentException("A range must be finite and rise, and be positive on a log scale.", nameof(options)),
    };
}
