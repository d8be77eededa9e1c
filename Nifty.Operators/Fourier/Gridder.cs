using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>
/// Interpolates a periodic complex array at scattered points, and spreads values from them, which is the adjoint.
/// </summary>
[SkipLocalsInit]
internal sealed unsafe class Gridder
{
    private const int Room = GriddingKernel.Widest;

    private readonly GriddingKernel kernel;
    private readonly int[] shape;
    private readonly int[] strides;

    // Points are visited tile by tile, for the cache's sake. Starts and phases are [visit, axis].
    private readonly int[] order;
    private readonly int[] starts;
    private readonly double[] phases;

    /// <param name="shape">One to three lengths, each at least the kernel's width.</param>
    /// <param name="turns">The position of a point along an axis, in periods.</param>
    public Gridder(GriddingKernel kernel, int[] shape, int count, Func<int, int, double> turns)
    {
        (this.kernel, this.shape) = (kernel, shape);
        strides = [.. shape.Select((_, axis) => AxisTransform.Product(shape.AsSpan(axis + 1)))];
        (int Start, double Phase) Locate(int point, int axis)
        {
            var (first, phase) = kernel.Locate(Math.IEEERemainder(turns(point, axis), 1) * shape[axis]);
            return ((first + 2 * shape[axis]) % shape[axis], phase);
        }

        var keys = new long[count];
        for (var point = 0; point < count; point++)
        {
            for (var axis = 0; axis < shape.Length; axis++)
            {
                keys[point] += Locate(point, axis).Start / Room * strides[axis];
            }

            keys[point] = keys[point] << 32 | (uint)point;
        }

        Array.Sort(keys);
        order = Array.ConvertAll(keys, key => (int)key);
        (starts, phases) = (new int[count * shape.Length], new double[count * shape.Length]);
        for (var index = 0; index < starts.Length; index++)
        {
            (starts[index], phases[index]) = Locate(order[index / shape.Length], index % shape.Length);
        }
    }

    public void Interpolate(double* cells, double* values) =>
        Workers.Split(order.Length, 256, (first, end) => Visit(cells, values, first..end, ..shape[0], spreading: false));

    /// <summary>
    /// Adds to the cells. Each thread owns a slab and takes the points in the same order, so the sums do not depend on the
    /// slabs.
    /// </summary>
    public void Spread(double* values, double* cells) =>
        Workers.Split(shape[0], order.Length < 512 ? shape[0] : Room, (low, high) =>
            Visit(cells, values, ..order.Length, low..high, spreading: true));

    [MethodImpl(Pack.Hot)]
    private void Visit(double* cells, double* values, Range visits, Range slab, bool spreading)
    {
        // Missing slow axes have one tap of weight 1.
        var weights = stackalloc double[3 * Room];
        var offsets = stackalloc nint[3 * Room];
        var taps = stackalloc int[] { 1, 1, 1 };
        weights[0] = weights[Room] = 1;
        offsets[0] = offsets[Room] = 0;
        for (var visit = visits.Start.Value; visit < visits.End.Value; visit++)
        {
            var touches = true;
            for (int axis = 0, level = 3 - shape.Length; touches && level < 3; axis++, level++)
            {
                taps[level] =
                    FindTaps(visit, axis, axis == 0 ? slab : ..shape[axis], offsets + level * Room, weights + level * Room);
                touches = taps[level] > 0;
            }

            var point = values + 2L * order[visit];
            var value = spreading && touches ? Vector128.Load(point) : default;
            for (var slow = 0; touches && slow < taps[0]; slow++)
            {
                for (var middle = Room; middle < Room + taps[1]; middle++)
                {
                    var row = cells + offsets[slow] + offsets[middle];
                    var weight = weights[slow] * weights[middle];
                    if (spreading)
                    {
                        AddToRow(row, offsets + 2 * Room, weights + 2 * Room, taps[2], value * weight);
                    }
                    else
                    {
                        value += SumRow(row, offsets + 2 * Room, weights + 2 * Room, taps[2]) * weight;
                    }
                }
            }

            if (!spreading)
            {
                value.Store(point);
            }
        }
    }

    [MethodImpl(Pack.Inline)]
    private static void AddToRow(double* row, nint* offsets, double* weights, int taps, Vector128<double> value)
    {
        for (var tap = 0; tap < taps; tap++)
        {
            (Vector128.Load(row + offsets[tap]) + value * weights[tap]).Store(row + offsets[tap]);
        }
    }

    [MethodImpl(Pack.Inline)]
    private static Vector128<double> SumRow(double* row, nint* offsets, double* weights, int taps)
    {
        Vector128<double> sum = default;
        for (var tap = 0; tap < taps; tap++)
        {
            sum += Vector128.Load(row + offsets[tap]) * weights[tap];
        }

        return sum;
    }

    /// <summary>Lists the taps of a point along one axis that fall into a range of cells, and returns their number.</summary>
    [MethodImpl(Pack.Hot)]
    private int FindTaps(int visit, int axis, Range range, nint* offsets, double* weights)
    {
        var (start, length, count) = (starts[visit * shape.Length + axis], shape[axis], 0);
        var (low, high, end) = (range.Start.Value, range.End.Value, start + kernel.Width);
        if ((start >= high || end <= low) && end - length <= low)
        {
            return 0;
        }

        kernel.Weigh(phases[visit * shape.Length + axis], new(weights, Room));
        for (var place = start; place < end; place++)
        {
            var cell = place < length ? place : place - length;
            if (cell >= low && cell < high)
            {
                offsets[count] = 2 * (nint)cell * strides[axis];
                weights[count++] = weights[place - start];
            }
        }

        return count;
    }
}
