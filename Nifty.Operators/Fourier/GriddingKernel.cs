using System.Numerics;
using System.Runtime.CompilerServices;
using MathNet.Numerics;
using MathNet.Numerics.Integration;
using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>
/// The window exp(β(√(1 − z²) − 1)) for interpolating a twice oversampled spectrum (Barnett, Magland and af Klinteberg 2019).
/// Each cell of width gains a digit. Each tap is a polynomial in the point's position, so that no exponential is left to
/// compute.
/// </summary>
internal sealed class GriddingKernel
{
    /// <summary>The room that <see cref="Weigh"/> needs.</summary>
    public const int Widest = 16;

    private readonly int degree;
    private readonly GaussLegendreRule rule = new(0, 1, 2 * Widest);

    // [power, tap], highest power first.
    private readonly double[] coefficients;

    public GriddingKernel(double accuracy)
    {
        Width = Math.Min(Widest, (int)Math.Ceiling(-Math.Log10(accuracy)) + 2);
        degree = Width + 2;
        coefficients = new double[(degree + 1) * Widest];
        double[] nodes = [.. Enumerable.Range(0, 2 * degree).Select(node => double.CosPi((node + 0.5) / (2 * degree)))];
        for (var tap = 0; tap < Width; tap++)
        {
            var fit = Fit.Polynomial(nodes, Array.ConvertAll(nodes, phase => Window((2 * tap + 1 + phase) / Width - 1)), degree);
            for (var power = 0; power <= degree; power++)
            {
                coefficients[(degree - power) * Widest + tap] = fit[power];
            }
        }
    }

    /// <summary>The number of cells that a point touches.</summary>
    public int Width { get; }

    /// <summary>
    /// The first cell that a position touches, which may be negative, and the phase that <see cref="Weigh"/> takes.
    /// </summary>
    public (int First, double Phase) Locate(double position)
    {
        var edge = position - Width / 2.0;
        return ((int)Math.Ceiling(edge), 2 * (Math.Ceiling(edge) - edge) - 1);
    }

    [MethodImpl(Pack.Hot)]
    public void Weigh(double phase, Span<double> weights)
    {
        for (var tap = 0; tap < Width; tap += Vector<double>.Count)
        {
            Vector<double> sum = default;
            for (var power = 0; power <= degree; power++)
            {
                sum = Vector.MultiplyAddEstimate(sum, new(phase), new Vector<double>(coefficients, power * Widest + tap));
            }

            sum.CopyTo(weights[tap..]);
        }
    }

    /// <summary>The window's Fourier integral, at a frequency in cycles per cell.</summary>
    public double Response(double frequency)
    {
        var sum = 0.0;
        for (var node = 0; node < rule.Order; node++)
        {
            var z = rule.GetAbscissa(node);
            sum += rule.GetWeight(node) * Window(z) * double.CosPi(frequency * Width * z);
        }

        return Width * sum;
    }

    // β (√(1 − z²) − 1), written without the cancellation.
    private double Window(double z) => Math.Exp(-2.3 * Width * z * z / (1 + Math.Sqrt(1 - z * z)));
}
