namespace D4po.Model;

/// <summary>Range checks for settings.</summary>
internal static class Valid
{
    public static double AtLeast(double value, double limit, string name) => value >= limit && double.IsFinite(value)
        ? value
        : throw new ArgumentOutOfRangeException(name, $"{name} must be at least {limit}, but is {value}.");

    public static double Above(double value, double limit, string name) => value > limit && double.IsFinite(value)
        ? value
        : throw new ArgumentOutOfRangeException(name, $"{name} must be above {limit}, but is {value}.");
}
