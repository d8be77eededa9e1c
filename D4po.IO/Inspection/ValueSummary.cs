namespace D4po.IO;

/// <summary>The range of an array's values, and what they could stand for.</summary>
internal sealed class ValueSummary
{
    private readonly double least = double.PositiveInfinity;
    private readonly double most = double.NegativeInfinity;
    private readonly double sum;
    private readonly int count, undefined, zeros, negative, fractional, infinite;

    public ValueSummary(double[] values)
    {
        count = values.Length;
        foreach (var value in values)
        {
            if (double.IsNaN(value))
            {
                undefined++;
                continue;
            }

            (least, most, sum) = (Math.Min(least, value), Math.Max(most, value), sum + value);
            zeros += value == 0 ? 1 : 0;
            negative += value < 0 ? 1 : 0;
            fractional += double.IsInteger(value) ? 0 : 1;
            infinite += double.IsInfinity(value) ? 1 : 0;
        }
    }

    public string Range =>
        (count == undefined ? "no values" : $"{Show(least)} to {Show(most)}") + (undefined > 0 ? $", {undefined:N0} NaN" : "");

    public string AsCounts => Obstacle ?? (fractional > 0
        ? $"no: {fractional:N0} values are not whole numbers"
        : $"{sum:N0} photons" + (undefined > 0 ? $"; {undefined:N0} bins unobserved" : ""));

    public string AsExposure => Obstacle ?? Emptiness ?? $"{count - zeros - undefined:N0} of {count:N0} bins observed";

    private string? Obstacle =>
        negative > 0 ? $"no: {negative:N0} values are negative" : infinite > 0 ? "no: it has infinite values" : null;

    private string? Emptiness => zeros + undefined == count ? "no: it is zero or NaN everywhere" : null;

    /// <summary>A PSF image must peak near its centre, so the peak's place is what a user needs to see.</summary>
    public string AsPsf(NumericArray image)
    {
        var (width, height) = (image.Shape[^1], image.Shape[^2]);
        var peak = Array.IndexOf(image.Values, most);
        var places = $"peak at (x, y) = ({peak % width}, {peak / width % height}), "
            + $"centre at ({(width - 1) / 2.0}, {(height - 1) / 2.0})";
        return Obstacle ?? Emptiness ?? $"would be normalised; {places}";
    }

    public override string ToString() => count == undefined ? Range : $"{Range}, sum {Show(sum)}";

    // Mission times need all their digits before the point.
    private static string Show(double value) => Math.Abs(value) is >= 1e5 and < 1e10 ? $"{value:F0}" : $"{value:G6}";
}
