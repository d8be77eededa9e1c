using System.Runtime.CompilerServices;
using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>One axis of a convolution.</summary>
/// <param name="Length">The cells of the domain.</param>
/// <param name="Periodic">Whether the blur wraps round.</param>
/// <param name="PerCell">Whether each cell has a kernel of its own.</param>
/// <param name="Reach">The largest distance over which the kernel moves anything.</param>
internal readonly record struct BlurAxis(int Length, bool Periodic, bool PerCell, int Reach)
{
    /// <summary>The length of the kernel.</summary>
    public int Taps => PerCell ? Length : 2 * Reach + 1;

    /// <summary>The length of a circular convolution that gives the same result.</summary>
    public int Padded => Periodic || Reach == 0 ? Length : Lengths.Fast(Length + Reach);
}

/// <summary>
/// A kernel in the form that every route starts from: odd lengths about a central tap, no border of zeros, and no reach
/// beyond the domain.
/// </summary>
internal sealed class BlurKernel
{
    /// <summary>Differences below this share of a value are put down to rounding.</summary>
    public const double Rounding = 1e-14;

    private readonly int[] lengths;

    public BlurKernel(BlurAxis[] axes, int[] shape, double[] values)
    {
        (Axes, lengths, Values) = (axes, shape, values);
        for (var axis = 0; axis < axes.Length; axis++)
        {
            if (!axes[axis].PerCell && shape[axis] > 1)
            {
                Centre(axis);
            }
        }

        Cells = Array.ConvertAll(axes, axis => axis.Length);
        Blurred = [.. Enumerable.Range(0, axes.Length).Where(axis => axes[axis].Reach > 0)];
        var mirrored =
            Blurred.Aggregate(Values, (array, axis) => Remap(array, axis, shape[axis], tap => [(shape[axis] - 1 - tap, 1)]));
        IsSymmetric = true;
        for (var index = 0; index < Values.Length; index++)
        {
            IsSymmetric &= Math.Abs(Values[index] - mirrored[index]) <= Rounding * Math.Abs(Values[index]);
        }
    }

    public BlurAxis[] Axes { get; }

    /// <summary>The shape of the domain.</summary>
    public int[] Cells { get; }

    /// <summary>The axes along which anything moves.</summary>
    public int[] Blurred { get; }

    /// <summary>The taps, with the shape <see cref="BlurAxis.Taps"/>.</summary>
    public double[] Values { get; private set; }

    public bool IsSymmetric { get; }

    /// <summary>The number of kernels, one for each combination of cells along the per-cell axes.</summary>
    public int Count => Values.Length / AxisTransform.Product(Array.ConvertAll(Blurred, axis => lengths[axis]));

    /// <summary>The kernel that serves a cell, given by its flat index among the first <paramref name="rank"/> axes.</summary>
    public int KernelOf(int index, int rank)
    {
        var (kernel, stride) = (0, 1);
        for (var axis = Axes.Length - 1; axis >= 0; axis--)
        {
            var (length, cell) = (Axes[axis].Length, 0);
            if (axis < rank)
            {
                (index, cell) = Math.DivRem(index, length);
            }

            (kernel, stride) = Axes[axis].PerCell ? (kernel + cell * stride, stride * length) : (kernel, stride);
        }

        return kernel;
    }

    /// <summary>The taps of one kernel, with the shape of the blurred axes.</summary>
    public double[] TapsOf(int kernel)
    {
        var (start, stride) = (0, 1);
        int[] places = [0];
        for (var axis = Axes.Length - 1; axis >= 0; stride *= lengths[axis--])
        {
            if (Axes[axis].PerCell)
            {
                (kernel, var cell) = Math.DivRem(kernel, lengths[axis]);
                start += cell * stride;
            }
            else
            {
                places = Offsets(lengths[axis], tap => tap * stride, places);
            }
        }

        return Array.ConvertAll(places, place => Values[start + place]);
    }

    /// <summary>
    /// The kernel for a circular convolution of the axes from <paramref name="first"/> on, with its centre at the origin.
    /// </summary>
    /// <param name="shape">The lengths of those axes. One that is neither blurred nor per cell repeats the kernel.</param>
    /// <param name="slice">Which kernel to take along the per-cell axes before those.</param>
    public Field Wrapped(int first, int[] shape, int slice, Workspace workspace)
    {
        int[] sources = [0], targets = [0];
        var (sourceStride, targetStride) = (1, 1);
        for (var axis = Axes.Length - 1; axis >= first; sourceStride *= lengths[axis], targetStride *= shape[axis-- - first])
        {
            var (taps, reach, length) = (lengths[axis], Axes[axis].Reach, shape[axis - first]);
            var count = reach > 0 ? taps : length;
            sources = Offsets(count, tap => tap % taps * sourceStride, sources);
            targets = Offsets(count, tap => (tap - reach + length) % length * targetStride, targets);
        }

        var wrapped = workspace.Borrow(new Unstructured(targetStride)).Fill(0);
        for (var index = 0; index < sources.Length; index++)
        {
            wrapped[targets[index]] += Values[slice * sourceStride + sources[index]];
        }

        return wrapped;
    }

    /// <summary>The index of the tap with the largest magnitude.</summary>
    public static int Peak(double[] taps)
    {
        var peak = 0;
        for (var tap = 1; tap < taps.Length; tap++)
        {
            peak = Math.Abs(taps[tap]) > Math.Abs(taps[peak]) ? tap : peak;
        }

        return peak;
    }

    /// <summary>Every sum of an offset along a slower axis and one of the <paramref name="faster"/> offsets.</summary>
    public static int[] Offsets(int count, Func<int, int> slower, int[] faster)
    {
        var sums = new int[count * faster.Length];
        for (var index = 0; index < count; index++)
        {
            for (int within = 0, offset = slower(index); within < faster.Length; within++)
            {
                sums[index * faster.Length + within] = offset + faster[within];
            }
        }

        return sums;
    }

    private void Centre(int axis)
    {
        var (n, periodic, _, _) = Axes[axis];
        var taps = lengths[axis];
        if (taps % 2 == 0)
        {
            // Each tap lies half way between two cells, and gives each of them half.
            Resize(axis, ++taps, tap => [(tap, 0.5), (tap + 1, 0.5)]);
        }

        if (periodic && taps > n)
        {
            // Half way round an even axis is as far to the left as to the right.
            Resize(axis, n / 2 * 2 + 1, tap => (((tap - taps / 2 + n / 2) % n + n) % n) switch
            {
                0 when n % 2 == 0 => [(0, 0.5), (n, 0.5)],
                var wrapped => [(wrapped, 1)],
            });
        }

        var (centre, reach, inner) = (lengths[axis] / 2, 0, AxisTransform.Product(lengths.AsSpan(axis + 1)));
        for (var row = 0; row < Values.Length / inner; row++)
        {
            var distance = Math.Abs(row % lengths[axis] - centre);
            if (distance > reach && distance < n && Values.AsSpan(row * inner, inner).ContainsAnyExcept(0))
            {
                reach = distance;
            }
        }

        Resize(axis, 2 * reach + 1, tap => Math.Abs(tap - centre) <= reach ? [(tap - centre + reach, 1)] : []);
        Axes[axis] = Axes[axis] with { Reach = reach };
    }

    private void Resize(int axis, int length, Func<int, (int Tap, double Share)[]> destinations) =>
        (Values, lengths[axis]) = (Remap(Values, axis, length, destinations), length);

    [MethodImpl(Pack.Hot)]
    private double[] Remap(double[] array, int axis, int length, Func<int, (int Tap, double Share)[]> destinations)
    {
        var (_, outer, taps, inner) = AxisTransform.Along(default, lengths, axis);
        var result = new double[outer * length * inner];
        for (var tap = 0; tap < taps; tap++)
        {
            foreach (var (destination, share) in destinations(tap))
            {
                for (var slice = 0; slice < outer; slice++)
                {
                    var (source, target) = ((slice * taps + tap) * inner, (slice * length + destination) * inner);
                    for (var within = 0; within < inner; within++)
                    {
                        result[target + within] += share * array[source + within];
                    }
                }
            }
        }

        return result;
    }
}
