using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Nifty;

/// <summary>
/// The exponential of a run of values, to about one unit in the last place. Unlike the runtime's it is inlined into its loop, so
/// the arithmetic hides the wait for memory, and its bits do not depend on how far the runtime has optimised the code.
/// </summary>
internal static class VectorExp
{
    /// <summary>A little less than the largest magnitude whose exponential is a normal number.</summary>
    private const double Range = 700;

    /// <summary>Adding this rounds to a whole number, which then stands in the lowest bits.</summary>
    private const double Rounder = 3L << 51;

    /// <summary>ln 2 in two parts. The first has so few digits that its multiples are exact.</summary>
    private const double Ln2High = 0.693147180369123816490, Ln2Low = 1.90821492927058770002e-10;

    private const int MantissaBits = 52;

    /// <summary>result = exp(x + shift). An empty shift counts as zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Apply(ReadOnlySpan<double> x, ReadOnlySpan<double> shift, Span<double> result)
    {
        var values = MemoryMarshal.Cast<double, Vector512<double>>(x);
        var shifts = MemoryMarshal.Cast<double, Vector512<double>>(shift);
        var results = MemoryMarshal.Cast<double, Vector512<double>>(result);
        for (var index = 0; index < values.Length; index++)
        {
            var exponent = shift.IsEmpty ? values[index] : values[index] + shifts[index];
            if (Vector512.LessThanAll(Vector512.Abs(exponent), Vector512.Create(Range)))
            {
                results[index] = InRange(exponent);
            }
            else
            {
                OneByOne(x, shift, result, index * Vector512<double>.Count, (index + 1) * Vector512<double>.Count);
            }
        }

        OneByOne(x, shift, result, values.Length * Vector512<double>.Count, x.Length);
    }

    /// <summary>eˣ = 2ᵏ eʳ with |r| ≤ ln 2 / 2, where Taylor's series is exact to rounding after the 13th power.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector512<double> InRange(Vector512<double> x)
    {
        var rounded = Step(x, Vector512.Create(1 / (Ln2High + Ln2Low)), Rounder);
        var k = rounded - Vector512.Create(Rounder);
        var r = Vector512.MultiplyAddEstimate(k, Vector512.Create(-Ln2High), x);
        r = Vector512.MultiplyAddEstimate(k, Vector512.Create(-Ln2Low), r);

        // The even and the odd powers make two short chains of dependent steps instead of one long one.
        var square = r * r;
        var even = Step(Step(Vector512.Create(1.0 / 479_001_600), square, 1.0 / 3_628_800), square, 1.0 / 40_320);
        var odd = Step(Step(Vector512.Create(1.0 / 6_227_020_800), square, 1.0 / 39_916_800), square, 1.0 / 362_880);
        even = Step(Step(Step(even, square, 1.0 / 720), square, 1.0 / 24), square, 1.0 / 2);
        odd = Step(Step(Step(odd, square, 1.0 / 5040), square, 1.0 / 120), square, 1.0 / 6);
        var higher = Vector512.MultiplyAddEstimate(odd, r, even);
        var series = Vector512.MultiplyAddEstimate(higher, square, r) + Vector512<double>.One;
        return (series.AsInt64() + (rounded.AsInt64() << MantissaBits)).AsDouble();
    }

    /// <summary>One step of Horner's scheme.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<double> Step(Vector512<double> sum, Vector512<double> factor, double term) =>
        Vector512.MultiplyAddEstimate(sum, factor, Vector512.Create(term));

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void OneByOne(ReadOnlySpan<double> x, ReadOnlySpan<double> shift, Span<double> result, int first, int end)
    {
        for (var index = first; index < end; index++)
        {
            result[index] = Math.Exp(shift.IsEmpty ? x[index] : x[index] + shift[index]);
        }
    }
}
