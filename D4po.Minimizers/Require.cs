using System.Numerics;
using System.Runtime.CompilerServices;

namespace D4po.Minimizers;

/// <summary>Checks for the setters of options. The error names the option.</summary>
internal static class Require
{
    public static T AtLeast<T>(T least, T value, [CallerMemberName] string name = "") where T : INumber<T> =>
        value >= least && T.IsFinite(value) ? value : throw OutOfRange(name, value, $"finite and at least {least}");

    public static T Between<T>(T low, T high, T value, [CallerMemberName] string name = "") where T : INumber<T> =>
        value > low && value < high ? value : throw OutOfRange(name, value, $"above {low} and below {high}");

    public static T Given<T>(T? value, [CallerMemberName] string name = "") => value ?? throw new ArgumentNullException(name);

    /// <summary>Whether every value is finite, and small enough to be squared.</summary>
    public static bool IsFinite(this Field field) => double.IsFinite(field.Dot(field));

    public static ArgumentException FiniteStart(double energy, string name) => new(
        $"The start, its energy ({energy}) or its gradient is not finite. Start where the model does not overflow.",
        name);

    private static ArgumentOutOfRangeException OutOfRange(string name, object value, string range) =>
        new(name, value, $"{name} must be {range}.");
}
