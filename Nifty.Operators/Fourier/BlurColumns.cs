using System.Runtime.CompilerServices;
using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>
/// The taps above a tolerance, as runs along the last blurred axis, so that edges are checked once for each run.
/// </summary>
internal sealed class BlurColumns(BlurKernel kernel, double tolerance)
{
    private readonly Run[]?[] runs = new Run[kernel.Count][];

    // Without any blur, an axis of one cell carries the only tap.
    private readonly BlurAxis[] axes =
        kernel.Blurred is [] ? [new(1, false, false, 0)] : Array.ConvertAll(kernel.Blurred, axis => kernel.Axes[axis]);

    private readonly int[] strides =
        kernel.Blurred is [] ? [1]
            : Array.ConvertAll(kernel.Blurred, axis => AxisTransform.Product(kernel.Cells.AsSpan(axis + 1)));

    public double Tolerance => tolerance;

    [MethodImpl(Pack.Hot)]
    public void Report(int index, Action<int, double> entry)
    {
        Span<int> cell = stackalloc int[axes.Length];
        var origin = index;
        for (var axis = 0; axis < axes.Length; axis++)
        {
            cell[axis] = index / strides[axis] % axes[axis].Length;
            origin -= cell[axis] * strides[axis];
        }

        var which = runs.Length == 1 ? 0 : kernel.KernelOf(index, kernel.Axes.Length);
        var (length, periodic, stride) = (axes[^1].Length, axes[^1].Periodic, strides[^1]);
        foreach (var (shift, values) in runs[which] ??= FindRuns(kernel.TapsOf(which)))
        {
            var (row, inside) = (origin, true);
            for (var axis = 0; axis < axes.Length - 1; axis++)
            {
                var (place, n) = (cell[axis] + shift[axis], axes[axis].Length);
                inside &= axes[axis].Periodic || (uint)place < n;
                row += Wrap(place, n) * strides[axis];
            }

            var start = cell[^1] + shift[^1];
            var (first, end) = periodic ? (0, values.Length) : (Math.Max(0, -start), Math.Min(values.Length, length - start));
            for (var tap = first; inside && tap < end; tap++)
            {
                entry(row + Wrap(start + tap, length) * stride, values[tap]);
            }
        }
    }

    [MethodImpl(Pack.Inline)]
    private static int Wrap(int place, int length) => (uint)place < length ? place : place < 0 ? place + length : place - length;

    private Run[] FindRuns(double[] taps)
    {
        List<Run> found = [];
        var threshold = tolerance * Math.Abs(taps[BlurKernel.Peak(taps)]);
        for (int start = 0, end; start < taps.Length; start = Math.Max(end, start + 1))
        {
            var rowEnd = (start / axes[^1].Taps + 1) * axes[^1].Taps;
            end = start;
            while (end < rowEnd && taps[end] != 0 && Math.Abs(taps[end]) >= threshold)
            {
                end++;
            }

            if (end > start)
            {
                var shift = new int[axes.Length];
                for (int axis = axes.Length - 1, rest = start; axis >= 0; rest /= axes[axis--].Taps)
                {
                    shift[axis] = rest % axes[axis].Taps - axes[axis].Reach;
                }

                found.Add(new(shift, taps[start..end]));
            }
        }

        return [.. found];
    }

    /// <summary>Neighbouring taps, the first of them <paramref name="Shift"/> cells from the centre.</summary>
    private readonly record struct Run(int[] Shift, double[] Values);
}
