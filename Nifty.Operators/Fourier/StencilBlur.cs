using System.Numerics.Tensors;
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

    private readonly BlurKernel kernel;

    // For each kernel, the factor along each blurred axis.
    private readonly double[][][] factors;
    private readonly int width;
    private readonly int rows;
    private readonly bool blursLastAxis;

    private StencilBlur(BlurKernel kernel, double[][][] factors)
    {
        (this.kernel, this.factors) = (kernel, factors);
        blursLastAxis = kernel.Axes[^1].Reach > 0;

        // Axes after the last one that matters merge into longer rows.
        RowRank = blursLastAxis ? kernel.Axes.Length - 1 : Array.FindLastIndex(kernel.Axes, axis => axis.Taps > 1) + 1;
        rows = kernel.Axes[..RowRank].Aggregate(1, (count, axis) => count * axis.Length);
        width = kernel.Axes[RowRank..].Aggregate(1, (count, axis) => count * axis.Length);
    }

    private int RowRank { get; }

    /// <summary>Null if the kernel is no such product, or if Fourier transforms are cheaper.</summary>
    public static StencilBlur<T>? TryCreate(BlurKernel kernel)
    {
        int[] shape = [.. kernel.Blurred.Select(axis => kernel.Axes[axis].Taps)];
        if (shape.Sum() > BreakEven * (shape.Length == 1 ? 3 : shape.Length) || kernel.Axes[^1] is { PerCell: true, Length: > 1 })
        {
            return null;
        }

        double[][][] factors =
            [.. Enumerable.Range(0, kernel.Count).Select(index => Factorise(kernel.TapsOf(index), shape)).TakeWhile(f => f is not null)!];
        return factors.Length == kernel.Count ? new(kernel, factors) : null;
    }

    public void Apply(double* from, double* to, bool adjoint)
    {
        var slower = kernel.Blurred.Length - (blursLastAxis ? 1 : 0);
        var passes = Math.Max(slower, 1);
        using var spare = new Scratch(passes > 1 ? (long)rows * width : 0);
        for (var pass = 0; pass < passes; pass++)
        {
            var (level, alongRows) = (pass < slower ? pass : -1, blursLastAxis && pass == passes - 1);
            double* source = from, target = (passes - pass) % 2 == 1 ? to : spare.Start;
            Workers.Split(rows, 1 + Workers.ElementGrain / width, (first, end) =>
                BlurRows(source, target, first, end, level, alongRows, adjoint));
            from = target;
        }
    }

    /// <summary>The lines through the largest tap are the factors, if there are any.</summary>
    private static double[][]? Factorise(double[] taps, int[] shape)
    {
        var peak = TensorPrimitives.IndexOfMaxMagnitude<double>(taps);
        var factors = new double[shape.Length][];
        double[] product = [1];
        for (var axis = 0; axis < shape.Length; axis++)
        {
            var (_, _, length, stride) = AxisTransform.Along(default, shape, axis);
            var (start, unit) = (peak - peak / stride % length * stride, axis == 0 || taps[peak] == 0 ? 1 : taps[peak]);
            var factor = factors[axis] = [.. Enumerable.Range(0, length).Select(tap => taps[start + tap * stride] / unit)];
            product = [.. product.SelectMany(slower => factor.Select(faster => slower * faster))];
        }

        TensorPrimitives.Subtract(product, taps, product);
        return Math.Abs(TensorPrimitives.MaxMagnitude<double>(product)) <= BlurKernel.Rounding * Math.Abs(taps[peak]) ? factors : null;
    }

    /// <summary>to[i] = Σₜ weights[t] from[offsets[t] + i], four packs at a time to hide the latency of the sums.</summary>
    [MethodImpl(Pack.Hot)]
    private static void Combine(double* from, nint* offsets, double* weights, int taps, double* to, int count)
    {
        nint pack = 2 * T.Width, index = 0;
        for (; index + 4 * pack <= count; index += 4 * pack)
        {
            T a = default, b = default, c = default, d = default;
            for (nint tap = 0; tap < taps; tap++)
            {
                var x = (T*)(from + offsets[tap] + index);
                var weight = weights[tap];
                a = T.MultiplyAdd(x[0], weight, a);
                b = T.MultiplyAdd(x[1], weight, b);
                c = T.MultiplyAdd(x[2], weight, c);
                d = T.MultiplyAdd(x[3], weight, d);
            }

            var y = (T*)(to + index);
            y[0] = a;
            y[1] = b;
            y[2] = c;
            y[3] = d;
        }

        for (; index < count; index += pack)
        {
            var left = (int)(count - index);
            T sum = default;
            for (nint tap = 0; tap < taps; tap++)
            {
                var x = from + offsets[tap] + index;
                sum = T.MultiplyAdd(left >= pack ? *(T*)x : T.Load(x, x + T.Width, left, left - T.Width), weights[tap], sum);
            }

            T.Store(sum, to + index, to + index + T.Width, left, left - T.Width);
        }
    }

    /// <param name="level">Which of the blurred axes to blur across the rows; -1 for none.</param>
    /// <param name="alongRows">Whether to blur the last axis too.</param>
    [MethodImpl(Pack.Hot)]
    private void BlurRows(double* from, double* to, int first, int end, int level, bool alongRows, bool adjoint)
    {
        var (across, along) = (level < 0 ? new(1, false, false, 0) : kernel.Axes[kernel.Blurred[level]], kernel.Axes[^1]);
        var stride = 1;
        for (var axis = RowRank - 1; level >= 0 && axis > kernel.Blurred[level]; axis--)
        {
            stride *= kernel.Axes[axis].Length;
        }

        var most = Math.Max(across.Taps, 2 * along.Reach + 1);
        var offsets = stackalloc nint[most];
        var weights = stackalloc double[most];
        var (margin, direction) = ((along.Reach + 7) / 8 * 8, adjoint ? 1 : -1);
        var line = alongRows ? Scratch.OfThisThread(width + 2L * margin) + margin : null;
        for (var row = first; row < end; row++)
        {
            var factor = factors[factors.Length == 1 ? 0 : kernel.KernelOf(row, RowRank)];
            var (cell, taps) = (row / stride % across.Length, 0);
            for (var tap = 0; tap < across.Taps; tap++)
            {
                var place = cell + direction * (tap - across.Reach);
                var inside = (uint)place < across.Length;
                if (inside || across.Periodic)
                {
                    offsets[taps] = (nint)((inside ? place : (place + across.Length) % across.Length) - cell) * stride * width;
                    weights[taps++] = level < 0 ? 1 : factor[level][tap];
                }
            }

            Combine(from + row * width, offsets, weights, taps, alongRows ? line : to + row * width, width);
            if (alongRows)
            {
                for (var beyond = 0; beyond < along.Reach; beyond++)
                {
                    line[-1 - beyond] = along.Periodic ? line[width - 1 - beyond] : 0;
                    line[width + beyond] = along.Periodic ? line[beyond] : 0;
                }

                for (var tap = 0; tap < along.Taps; tap++)
                {
                    offsets[tap] = direction * (tap - along.Reach);
                    weights[tap] = factor[^1][tap];
                }

                Combine(line, offsets, weights, along.Taps, to + row * width, width);
            }
        }
    }
}
