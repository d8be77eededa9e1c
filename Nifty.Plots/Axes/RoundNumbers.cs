using System.Globalization;

namespace Nifty.Plots;

/// <summary>Chooses and prints the values of ticks.</summary>
internal static class RoundNumbers
{
    private static readonly double[] Steps = [1, 2, 5, 10];

    public static IEnumerable<double> Between(double low, double high, bool log)
    {
        if (!(high > low && double.IsFinite(high - low)))
        {
            return double.IsFinite(low) ? [low] : [];
        }

        if (log && low > 0 && high > 8 * low)
        {
            var (first, last) = ((int)Math.Floor(Math.Log10(low)), (int)Math.Ceiling(Math.Log10(high)));
            var stride = (last - first) / 9 + 1;
            return Enumerable.Range(first, last - first + 1).Where(power => power % stride == 0)
                .SelectMany(power => Steps.Take(high > 300 * low ? 1 : 3).Select(step => step * Math.Pow(10, power)))
                .Where(value => value >= low * (1 - 1e-9) && value <= high * (1 + 1e-9));
        }

        var decade = Math.Pow(10, Math.Floor(Math.Log10((high - low) / 7)));
        var width = decade * Steps.First(step => step == 10 || step * decade * 7 >= high - low);
        var start = Math.Ceiling(low / width - 1e-9);
        return Enumerable.Range(0, (int)(high / width + 1e-9 - start + 1)).Select(index => (start + index) * width);
    }

    public static string Label(double value)
    {
        // Adding zero turns −0 into 0.
        var format = value == 0 || Math.Abs(value) is > 0.99e-3 and < 1e5 ? "0.##########" : "0.##########e0";
        return (value + 0.0).ToString(format, CultureInfo.InvariantCulture).Replace('-', '−');
    }
}
