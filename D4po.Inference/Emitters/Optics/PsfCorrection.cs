using System.Buffers;
using System.Numerics.Tensors;

namespace D4po.Inference;

/// <summary>
/// How the true PSF differs from the one given: it is stretched, shifted, and blurred by a Gaussian. All is in pixels.
/// </summary>
/// <param name="LogStretch">The logarithm of the factor by which it is wider.</param>
/// <param name="Xx">With <paramref name="Yy"/> and <paramref name="Xy"/>, the Gaussian's covariance.</param>
internal readonly record struct PsfCorrection(double LogStretch, double Xx, double Yy, double Xy, double ShiftX, double ShiftY)
{
    /// <summary>The Gaussian is cut off at this many standard deviations.</summary>
    private const double Tail = 4.5;

    /// <summary>Up to here, repeating a short kernel is as cheap as one long kernel, and there the two agree.</summary>
    private const double LargestRepeatedVariance = 2;

    /// <summary>The Gaussian's mean variance along an axis.</summary>
    public double Variance => (Xx + Yy) / 2;

    /// <summary>The blur is made of passes along the rows, the columns and one diagonal, none of which can sharpen.</summary>
    public bool IsPossible => Math.Abs(Xy) <= Math.Min(Xx, Yy);

    /// <summary>The nearest correction on a lattice, without ellipticity.</summary>
    /// <param name="step">Its spacing in the stretch.</param>
    /// <param name="stepInPixels">Its spacing in the blur's width and in the shifts.</param>
    public PsfCorrection Rounded(double step, double stepInPixels)
    {
        static double Nearest(double value, double unit) => Math.Round(value / unit) * unit + 0.0;
        var variance = Math.Pow(Nearest(Math.Sqrt(Variance), stepInPixels), 2);
        return new(
            Nearest(LogStretch, step), variance, variance, 0, Nearest(ShiftX, stepInPixels), Nearest(ShiftY, stepInPixels));
    }

    public PsfCorrection Shifted(double x, double y) => this with { ShiftX = ShiftX + x, ShiftY = ShiftY + y };

    /// <summary>The radius that holds, after the correction, what the given radius held before.</summary>
    public int Widened(int radius) => (int)Math.Round(
        double.Hypot(radius * Math.Exp(LogStretch), Tail * Math.Sqrt(Math.Max(Xx, Yy))) +
            Math.Max(Math.Abs(ShiftX), Math.Abs(ShiftY)));

    /// <summary>
    /// The part of the corrected kernel within a radius. Where a stamp ends says nothing about the optics, so a stretch leaves
    /// that edge where it is, and the kernel's sum too.
    /// </summary>
    public Stamp Apply(Stamp given, int radius)
    {
        if (this == default)
        {
            return new(radius, given.Cropped(radius));
        }

        var working = radius + 3 + (int)(Tail * Math.Sqrt(Math.Max(Xx, Yy)));
        var source = Math.Min(
            given.Radius, (int)((working + Math.Abs(ShiftX) + Math.Abs(ShiftY)) * Math.Exp(-LogStretch)) + FlatGeometry.Taps);
        var (side, sourceSide) = (2 * working + 1, 2 * source + 1);
        var room = Math.Max(side, sourceSide) * side;
        var pooled = ArrayPool<float>.Shared.Rent(2 * room);
        Span<float> taps = pooled.AsSpan(0, side * side), spare = pooled.AsSpan(room, room);
        var corner = given.Taps.AsSpan((given.Radius - source) * (2 * given.Radius + 2));
        ResampleAndTurn(corner, 2 * given.Radius + 1, source, sourceSide, ShiftY, given.Radius, spare[..(sourceSide * side)]);
        ResampleAndTurn(spare, side, source, side, ShiftX, given.Radius, taps);
        TensorPrimitives.Multiply(taps, (float)(given.Total / EnclosedAfterStretch(given)), taps);

        spare = spare[..taps.Length];
        Blur(ref taps, ref spare, 1, Xx - Math.Abs(Xy));
        Blur(ref taps, ref spare, side, Yy - Math.Abs(Xy));
        Blur(ref taps, ref spare, side + Math.Sign(Xy), Math.Abs(Xy));
        var kept = new float[(2 * radius + 1) * (2 * radius + 1)];
        for (var row = 0; row <= 2 * radius; row++)
        {
            var line = taps.Slice((row + working - radius) * side + working - radius, 2 * radius + 1);
            TensorPrimitives.Max(line, 0, kept.AsSpan(row * line.Length, line.Length));
        }

        ArrayPool<float>.Shared.Return(pooled);
        return new(radius, kept);
    }

    /// <summary>Repeats the kernel (a, 1 − 2a, a), which at a = 1/6 has a Gaussian's moments up to the fifth.</summary>
    private static void Blur(ref Span<float> taps, ref Span<float> spare, int step, double variance)
    {
        if (variance > LargestRepeatedVariance)
        {
            BlurWidely(taps, spare, step, variance);
            return;
        }

        var passes = (int)Math.Ceiling(3 * variance);
        var side = (float)(variance / (2 * passes));
        for (var pass = 0; pass < passes; pass++)
        {
            var next = spare;
            TensorPrimitives.Multiply(taps, 1 - 2 * side, next);
            TensorPrimitives.FusedMultiplyAdd(taps[step..], side, next[..^step], next[..^step]);
            TensorPrimitives.FusedMultiplyAdd(taps[..^step], side, next[step..], next[step..]);
            spare = taps;
            taps = next;
        }
    }

    /// <summary>Convolves with the Gaussian's own samples, whose number grows only as its width.</summary>
    private static void BlurWidely(Span<float> taps, Span<float> before, int step, double variance)
    {
        var reach = (int)(Tail * Math.Sqrt(variance));
        double Sample(int offset) => Math.Exp(-offset * offset / (2 * variance));
        var total = Enumerable.Range(-reach, 2 * reach + 1).Sum(Sample);
        taps.CopyTo(before);
        TensorPrimitives.Multiply(before, (float)(1 / total), taps);
        for (var offset = 1; offset <= reach; offset++)
        {
            var (weight, shift) = ((float)(Sample(offset) / total), offset * step);
            TensorPrimitives.FusedMultiplyAdd(before[shift..], weight, taps[..^shift], taps[..^shift]);
            TensorPrimitives.FusedMultiplyAdd(before[..^shift], weight, taps[shift..], taps[shift..]);
        }
    }

    private double EnclosedAfterStretch(Stamp given)
    {
        var edge = (given.Radius + 0.5) * Math.Exp(-LogStretch) - 0.5;
        var ring = Math.Clamp((int)edge, 0, Math.Max(given.Radius - 1, 0));
        return Math.Max(double.Lerp(given.Enclosed(ring), given.Enclosed(ring + 1), edge - ring), 1e-30);
    }

    /// <summary>Stretches and shifts an array across its rows, to those of a new radius, and transposes it.</summary>
    /// <param name="stride">From one row of the taps to the next.</param>
    private void ResampleAndTurn(
        ReadOnlySpan<float> taps, int stride, int from, int columns, double shift, int edge, Span<float> turned)
    {
        var (shrink, rows) = (Math.Exp(-LogStretch), turned.Length / columns);
        var to = rows / 2;
        Span<float> line = stackalloc float[columns];
        Span<float> weights = stackalloc float[FlatGeometry.Taps];
        for (var row = 0; row < rows; row++)
        {
            var position = (row - to - shift) * shrink + from;
            var first = (int)Math.Floor(position) + 1 - weights.Length / 2;
            FlatGeometry.Interpolate(position - first, weights);
            line.Clear();
            var inside = (float)(shrink * Math.Clamp(edge + 1 - Math.Abs(row - to - shift), 0, 1));
            for (var tap = 0; tap < weights.Length && inside > 0; tap++)
            {
                var source = taps.Slice(Math.Clamp(first + tap, 0, 2 * from) * stride, columns);
                TensorPrimitives.FusedMultiplyAdd(source, weights[tap] * inside, line, line);
            }

            for (var column = 0; column < columns; column++)
            {
                turned[column * rows + row] = line[column];
            }
        }
    }
}
