using System.Runtime.CompilerServices;
using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>
/// Direct sums for a kernel that is a product of one short factor for each axis. A row is blurred along a slower axis into
/// the cache, and from there along the last axis, so an image is read and written once.
/// </summary>
[SkipLocalsInit]
internal sealed unsafe class StencilBlur<T> : IBlur where T : unmanaged, IPack<T>
{
    /// <summary>The taps along one axis that cost as much as Fourier transforms there and back.</summary>
    private const int BreakEven = 32;

    /// <summary>
    /// The most along all axes together. A single axis gets them all, as its Fourier route is the least tuned.
    /// </summary>
    private const int MostTaps = 4 * BreakEven;

    private const int Band = StencilSums<T>.Band;

    private readonly BlurKernel kernel;

    // For each kernel, the factor along each blurred axis.
    private readonly double[][][] factors;
    private readonly int rowRank;
    private readonly int width;
    private readonly int rows;
    private readonly bool blursLastAxis;

    private StencilBlur(BlurKernel kernel, double[][][] factors)
    {
        (this.kernel, this.factors) = (kernel, factors);
        blursLastAxis = kernel.Axes[^1].Reach > 0;

        // Axes after the last one that matters merge into longer rows.
        rowRank = blursLastAxis ? kernel.Axes.Length - 1 : Array.FindLastIndex(kernel.Axes, axis => axis.Taps > 1) + 1;
        rows = AxisTransform.Product(kernel.Cells.AsSpan(..rowRank));
        width = AxisTransform.Product(kernel.Cells.AsSpan(rowRank..));
    }

    /// <summary>Null if the kernel is no such product, or if Fourier transforms are cheaper.</summary>
    public static StencilBlur<T>? TryCreate(BlurKernel kernel)
    {
        int[] shape = [.. kernel.Blurred.Select(axis => kernel.Axes[axis].Taps)];
        var affordable = shape.Length == 1 ? MostTaps : Math.Min(MostTaps, BreakEven * shape.Length);
        if (shape.Sum() > affordable || kernel.Axes[^1] is { PerCell: true, Length: > 1 })
        {
            return null;
        }

        double[][][] factors =
            [.. Enumerable.Range(0, kernel.Count).Select(index => Factorise(kernel.TapsOf(index), shape))
                .TakeWhile(f => f is not null)!];
        return factors.Length == kernel.Count ? new(kernel, factors) : null;
    }

    public void Apply(double* from, double* to, bool adjoint)
    {
        var slower = kernel.Blurred.Length - (blursLastAxis ? 1 : 0);
        var passes = Math.Max(slower, 1);
        using var spare = new Scratch(passes > 1 ? (long)rows * width : 0);
        for (var pass = 0; pass < passes; pass++)
        {
            var target = (passes - pass) % 2 == 1 ? to : spare.Start;
            RunPass(from, target, pass < slower ? pass : -1, blursLastAxis && pass == passes - 1, adjoint);
            from = target;
        }
    }

    /// <summary>The lines through the largest tap are the factors, if there are any.</summary>
    private static double[][]? Factorise(double[] taps, int[] shape)
    {
        var peak = BlurKernel.Peak(taps);
        var factors = new double[shape.Length][];
        var product = new double[taps.Length];
        Array.Fill(product, 1);
        for (var axis = 0; axis < shape.Length; axis++)
        {
            var (_, _, length, stride) = AxisTransform.Along(default, shape, axis);
            var (start, unit) = (peak - peak / stride % length * stride, axis == 0 || taps[peak] == 0 ? 1 : taps[peak]);
            factors[axis] = new double[length];
            for (var tap = 0; tap < taps.Length; tap++)
            {
                var place = tap / stride % length;
                product[tap] *= factors[axis][place] = taps[start + place * stride] / unit;
            }
        }

        for (var tap = 0; tap < taps.Length; tap++)
        {
            if (Math.Abs(product[tap] - taps[tap]) > BlurKernel.Rounding * Math.Abs(taps[peak]))
            {
                return null;
            }
        }

        return factors;
    }

    /// <summary>The weights of ascending source cells: a convolution meets its kernel backwards.</summary>
    [MethodImpl(Pack.Inline)]
    private static void Order(double[] factor, bool adjoint, double* weights)
    {
        for (var tap = 0; tap < factor.Length; tap++)
        {
            weights[tap] = factor[adjoint ? tap : factor.Length - 1 - tap];
        }
    }

    /// <param name="level">Which of the blurred axes to blur across the rows; -1 for none.</param>
    /// <param name="alongRows">Whether to blur the last axis too.</param>
    private void RunPass(double* from, double* to, int level, bool alongRows, bool adjoint)
    {
        var across = level < 0 ? new(1, false, false, 0) : kernel.Axes[kernel.Blurred[level]];
        var stride = level < 0 ? 1 : AxisTransform.Product(kernel.Cells.AsSpan((kernel.Blurred[level] + 1)..rowRank));
        var pass = new Pass(level, across, stride, alongRows, adjoint);
        Workers.Split(rows / across.Length * pass.Bands, 1 + Workers.ElementGrain / (Band * width), (first, end) =>
            BlurBands(from, to, pass, first, end));
    }

    [MethodImpl(Pack.Hot)]
    private void BlurBands(double* from, double* to, in Pass pass, int first, int end)
    {
        var (across, along) = (pass.Across, kernel.Axes[^1]);
        var sources = stackalloc double*[MostTaps + Band];
        var targets = stackalloc double*[Band];
        var weights = stackalloc double[2 * MostTaps];

        // A row of zeros for what lies outside, then a line with margins for each row of a band.
        var margin = (along.Reach + 7) / 8 * 8;
        var pitch = (width + 31L) / 32 * 32 + 2 * margin;
        var zeros = Scratch.OfThisThread((Band + 1) * pitch);
        new Span<double>(zeros, width).Clear();
        var (step, current) = ((nint)pass.Stride * width, -1);
        for (var band = first; band < end; band++)
        {
            var (line, cell) = (band / pass.Bands, band % pass.Bands * Band);
            var origin = line / pass.Stride * across.Length * pass.Stride + line % pass.Stride;
            if ((factors.Length == 1 ? 0 : kernel.KernelOf(origin, rowRank)) is var wanted && wanted != current)
            {
                current = wanted;
                Order(pass.Level < 0 ? [1] : factors[current][pass.Level], pass.Adjoint, weights);
                Order(factors[current][^1], pass.Adjoint, weights + MostTaps);
            }

            for (var tap = 0; tap < across.Taps + Band - 1; tap++)
            {
                var place = cell + tap - across.Reach;
                sources[tap] = (uint)place < across.Length ? from + origin * width + place * step
                    : across.Periodic ? from + origin * width + (place + across.Length) % across.Length * step : zeros;
            }

            var target = to + origin * width + cell * step;
            var count = Math.Min(Band, across.Length - cell);
            for (var row = 0; row < Band; row++)
            {
                targets[row] = row < count && !pass.AlongRows ? target + row * step : zeros + (row + 1) * pitch + margin;
            }

            StencilSums<T>.Across(sources, weights, across.Taps, targets, width);
            for (var row = 0; pass.AlongRows && row < count; row++)
            {
                StencilSums<T>.Along(targets[row], weights + MostTaps, along, target + row * step);
            }
        }
    }

    /// <summary>
    /// One visit to the whole field. Neighbours along <paramref name="Across"/> lie <paramref name="Stride"/> rows apart.
    /// </summary>
    private readonly record struct Pass(int Level, BlurAxis Across, int Stride, bool AlongRows, bool Adjoint)
    {
        public int Bands => (Across.Length + Band - 1) / Band;
    }
}
