using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;
using Nifty.Transforms;
using static Nifty.Operators.HealpixSymmetry;

namespace Nifty.Operators;

/// <summary>
/// Applies stencils that are known on the wedge to the whole sphere. The sixteen images of each pixel are laid side by side, so
/// that one weight serves sixteen SIMD lanes.
/// </summary>
/// <param name="pixels">The pixel in each slot.</param>
internal sealed unsafe class WedgeConvolution(HealpixSymmetry symmetry, int[] pixels)
{
    private const int Grain = 256;

    /// <summary>
    /// How far ahead pixels are asked for, in values. The images make more streams than a processor follows by itself.
    /// </summary>
    private const int Lookahead = 32 * Order;

    private static readonly Kernel Convolve = Pack.Widest(new KernelMaker());

    private readonly int[] sources =
        [.. pixels.SelectMany(pixel => Enumerable.Range(0, Order).Select(motion => symmetry.Move(pixel, motion)))];

    private delegate void Kernel(BeamStencil stencil, int first, int end, ReadOnlySpan<double> folded, int[] sources,
        Span<double> map);

    public void Apply(BeamStencil stencil, Field input, Field output)
    {
        using var workspace = new Workspace();
        var folded = workspace.Borrow(new Unstructured(sources.Length));
        Workers.Split(sources.Length, Grain * Order, (first, end) =>
            Gather(input.Values, sources.AsSpan(first..end), folded.Values[first..end]));
        Workers.Split(symmetry.Rows, Grain, (first, end) =>
            Convolve(stencil, first, end, folded.Values, sources, output.Values));
    }

    /// <summary>
    /// Reports a column of the stencil, which is also its row, with <paramref name="offset"/> added to the pixel numbers.
    /// </summary>
    public void Column(BeamStencil stencil, int pixel, int offset, double tolerance, Action<int, double> entry)
    {
        var (index, motion) = symmetry.Origin(pixel);
        var row = stencil.Rows[index];
        entry(offset + pixel, row.Diagonal);
        foreach (var (step, weight) in stencil.Entries.AsSpan(row.Start, row.Count))
        {
            if (weight > tolerance * row.Diagonal)
            {
                entry(offset + sources[(row.Slot + step) * Order + motion], weight);
            }
        }
    }

    /// <summary>Every fourth slot is enough, as successive slots hold successive pixels.</summary>
    [MethodImpl(Pack.Inline)]
    private static void Prefetch(double* map, ReadOnlySpan<int> sources, int index)
    {
        if (Sse.IsSupported && index % (4 * Order) == 0 && index + Lookahead < sources.Length)
        {
            foreach (var pixel in sources.Slice(index + Lookahead, Order))
            {
                Sse.Prefetch0(map + pixel);
            }
        }
    }

    [MethodImpl(Pack.Hot)]
    private static void Gather(ReadOnlySpan<double> map, ReadOnlySpan<int> sources, Span<double> folded)
    {
        fixed (double* values = map, slots = folded)
        fixed (int* from = sources)
        {
            for (nint index = 0; index < sources.Length; index += 4)
            {
                Prefetch(values, sources, (int)index);
                slots[index] = values[from[index]];
                slots[index + 1] = values[from[index + 1]];
                slots[index + 2] = values[from[index + 2]];
                slots[index + 3] = values[from[index + 3]];
            }
        }
    }

    [MethodImpl(Pack.Hot)]
    private static void ConvolveRows<T>(BeamStencil stencil, int first, int end, ReadOnlySpan<double> folded, int[] sources,
        Span<double> map)
        where T : unmanaged, IPack<T>
    {
        var sums = stackalloc double[Order];
        fixed (double* slots = folded, values = map)
        {
            foreach (var row in stencil.Rows.AsSpan(first..end))
            {
                Prefetch(values, sources, row.Slot * Order);
                for (var lane = 0; lane < Order; lane += 2 * T.Width)
                {
                    var own = slots + (nint)row.Slot * Order + lane;
                    var sum = *(T*)own * row.Diagonal;
                    foreach (ref readonly var entry in stencil.Entries.AsSpan(row.Start, row.Count))
                    {
                        sum = T.MultiplyAdd(*(T*)(own + (nint)entry.Offset * Order), entry.Weight, sum);
                    }

                    *(T*)(sums + lane) = sum;
                }

                var images = sources.AsSpan(row.Slot * Order, Order);
                for (var motion = 0; motion < Order; motion += 4)
                {
                    values[images[motion]] = sums[motion];
                    values[images[motion + 1]] = sums[motion + 1];
                    values[images[motion + 2]] = sums[motion + 2];
                    values[images[motion + 3]] = sums[motion + 3];
                }
            }
        }
    }

    private sealed class KernelMaker : IPackUser<Kernel>
    {
        public Kernel Use<T>() where T : unmanaged, IPack<T> => ConvolveRows<T>;
    }
}
