using System.Runtime.CompilerServices;
using Nifty.Transforms;

namespace Nifty;

/// <summary>
/// The recurrence for the normalised Legendre functions λₗ(z) of one order m, two degrees at a time. From z λₗ = εₗ₊₁ λₗ₊₁ +
/// εₗ λₗ₋₁, with εₗ² = (l² − m²) / (4l² − 1), the functions qₖ = λₘ₊₂ₖ₊₁ / z obey a recurrence in z², and λₘ₊₂ₖ = εₘ₊₂ₖ₊₁ qₖ
/// + εₘ₊₂ₖ qₖ₋₁. With suitable factors, qₖ = sₖ pₖ, it reads pₖ₊₁ = (aₖ z² + bₖ) pₖ − pₖ₋₁.
/// </summary>
internal sealed class LegendreOrder
{
    /// <summary>Functions below this are left out. They are of order one where they matter.</summary>
    private const double Negligible = 1e-16;

    private const int Rescaling = 256;

    /// <param name="norm">λₘ / sinᵐ θ.</param>
    private LegendreOrder(int m, int lMax, double norm, RingPair[] pairs)
    {
        double Epsilon(int l) => Math.Sqrt((double)(l - m) * (l + m) / (4.0 * l * l - 1));
        Steps = new Step[(lMax - m) / 2 + 1];
        var (scale, coupling) = (1.0, 0.0);
        for (int k = 0, l = m + 1; k < Steps.Length; k++, l += 2)
        {
            var (below, above) = (Epsilon(l), Epsilon(l + 1));
            var onward = above * Epsilon(l + 2);
            var next = k == 0 ? 1 : coupling / onward;
            var slope = scale / (onward * next);
            var offset = -(below * below + above * above) * slope;
            Steps[k] = new(offset, offset, slope, scale, scale * below, scale * above);
            (scale, coupling) = (next, onward * scale);
        }

        List<Onset> onsets = [];
        while (onsets.Count < pairs.Length && FindOnset(pairs[onsets.Count].North, m, norm / Epsilon(m + 1)) is { } onset)
        {
            onsets.Add(onset);
        }

        Onsets = [.. onsets];
    }

    public Step[] Steps { get; }

    /// <summary>
    /// Where each ring pair joins the recurrence; those nearer the pole join later or never. So the transform itself
    /// meets no numbers that could underflow, and needs no scaling.
    /// </summary>
    public Onset[] Onsets { get; private set; }

    /// <summary>All orders. None reaches more ring pairs than the one before it.</summary>
    public static LegendreOrder[] UpTo(int lMax, RingPair[] pairs)
    {
        var (norms, orders) = (new double[lMax + 1], new LegendreOrder[lMax + 1]);
        norms[0] = 1 / Math.Sqrt(4 * Math.PI);
        for (var m = 1; m <= lMax; m++)
        {
            norms[m] = norms[m - 1] * Math.Sqrt((m == 1 ? 2 : 1) * (1 + 0.5 / m));
        }

        Workers.For(lMax + 1, m => orders[m] = new(m, lMax, norms[m], pairs));
        for (var m = 1; m <= lMax; m++)
        {
            orders[m].Onsets = orders[m].Onsets[..Math.Min(orders[m].Onsets.Length, orders[m - 1].Onsets.Length)];
        }

        return orders;
    }

    /// <summary>Runs the recurrence on numbers with a separate binary exponent, from sinᵐ θ until they matter.</summary>
    [MethodImpl(Pack.Hot)]
    private Onset? FindOnset(Ring ring, int m, double norm)
    {
        var (before, value, exponent) = (0.0, norm, 0);
        var (power, powerExponent) = (ring.Radius, 0);
        for (var bits = m; bits > 0; bits >>= 1)
        {
            var shift = Math.ILogB(power);
            (power, powerExponent) = (Math.ScaleB(power, -shift), powerExponent + shift);
            (value, exponent) = bits % 2 == 1 ? (value * power, exponent + powerExponent) : (value, exponent);
            (power, powerExponent) = (power * power, 2 * powerExponent);
        }

        var (square, large, threshold) = (ring.Z * ring.Z, Math.ScaleB(1, Rescaling), Math.ScaleB(Negligible, -exponent));
        var steps = Steps;
        for (var k = 0; k < steps.Length; k++)
        {
            if (Math.Abs(value) * steps[k].Odd > threshold)
            {
                return new(k, Math.ScaleB(before, exponent), Math.ScaleB(value, exponent));
            }

            (before, value) = (value, (steps[k].Slope * square + steps[k].Offset) * value - before);
            if (Math.Abs(value) > large)
            {
                (before, value, exponent) = (before / large, value / large, exponent + Rescaling);
                threshold = Math.ScaleB(Negligible, -exponent);
            }
        }

        return null;
    }

    /// <summary>bₖ (twice, to fill a pack) and aₖ; then the weights of pₖ in λₘ₊₂ₖ₊₁ / z, in λₘ₊₂ₖ and in λₘ₊₂ₖ₊₂.</summary>
    internal readonly record struct Step(double Offset, double OffsetAgain, double Slope, double Odd, double Even,
        double NextEven);

    /// <summary>The first k at which a ring matters, with pₖ₋₁ and pₖ there.</summary>
    internal readonly record struct Onset(int Step, double Before, double Value);
}
