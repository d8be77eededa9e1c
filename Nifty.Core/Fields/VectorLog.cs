using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static Nifty.VectorExp;

namespace Nifty;

/// <summary>
/// The logarithm, to about one unit in the last place. Unlike the runtime's it is inlined into its loop, which can then weigh and
/// add the results in the same pass.
/// </summary>
internal static class VectorLog
{
    private const int MantissaBits = 52;

    /// <summary>The bits of √½, from which the mantissas are counted.</summary>
    private const long LowestMantissa = 0x3FE6A09E667F3BCD;

    /// <summary>A whole number that is added to the bits of this one is added to its value.</summary>
    private const double Counter = 3L << 51;

    private const double Ln2 = 0.693147180559945309417, SmallestNormal = 2.2250738585072014e-308;

    /// <summary>Σ wᵢ ln xᵢ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> weights)
    {
        var values = MemoryMarshal.Cast<double, Vector512<double>>(x);
        var factors = MemoryMarshal.Cast<double, Vector512<double>>(weights[..x.Length]);
        var sums = Vector512<double>.Zero;
        for (var index = 0; index < values.Length; index++)
        {
            sums += factors[index] * Of(values[index]);
        }

        var sum = Vector512.Sum(sums);
        for (var index = values.Length * Vector512<double>.Count; index < x.Length; index++)
        {
            sum += weights[index] * Math.Log(x[index]);
        }

        return sum;
    }

    /// <summary>
    /// ln x = k ln 2 + 2 artanh s, with x = 2ᵏ (1 + s) / (1 − s) and |s| &lt; 0.18, where the series is exact to rounding after
    /// the 19th power.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<double> Of(Vector512<double> x)
    {
        var normal = Vector512.ClampNative(x, Vector512.Create(SmallestNormal), Vector512.Create(double.MaxValue));
        if (!Vector512.EqualsAll(normal, x))
        {
            return Unusual(x);
        }

        var power = (x.AsInt64() - Vector512.Create(LowestMantissa)) >> MantissaBits;
        var mantissa = (x.AsInt64() - (power << MantissaBits)).AsDouble();
        var k = (power + Vector512.Create(Counter).AsInt64()).AsDouble() - Vector512.Create(Counter);
        var s = (mantissa - Vector512<double>.One) / (mantissa + Vector512<double>.One);

        // Alternate terms make two short chains of dependent steps instead of one long one.
        var square = s * s;
        var fourth = square * square;
        var even = Step(Step(Vector512.Create(2.0 / 19), fourth, 2.0 / 15), fourth, 2.0 / 11);
        var odd = Step(Step(Vector512.Create(2.0 / 17), fourth, 2.0 / 13), fourth, 2.0 / 9);
        even = Step(Step(even, fourth, 2.0 / 7), fourth, 2.0 / 3);
        odd = Step(odd, fourth, 2.0 / 5);
        var series = Step(Vector512.MultiplyAddEstimate(odd, square, even), square, 2);
        return Vector512.MultiplyAddEstimate(series, s, k * Ln2);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Vector512<double> Unusual(Vector512<double> x)
    {
        for (var lane = 0; lane < Vector512<double>.Count; lane++)
        {
            x = x.WithElement(lane, Math.Log(x[lane]));
        }

        return x;
    }
}
