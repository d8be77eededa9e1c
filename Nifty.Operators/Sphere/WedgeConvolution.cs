using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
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

    private readonly int[] sources = [.. pixels.SelectMany(pixel => Enumerable.Range(0, Order).Select(motion => symmetry.Move(pixel, motion)))];

    public void Apply(BeamStencil stencil, Field input, Field output)
    {
        using var workspace = new Workspace();
        var folded = workspace.Borrow(new Unstructured(sources.Length));
        Workers.Split(sources.Length, Grain * Order, (first, end) => Gather(input.Values, sources.AsSpan(first..end), folded.Values[first..end]));
        Workers.Split(symmetry.Rows, Grain, (first, end) => Convolve(stencil, first, end, folded.Values, output.Values));
    }

    /// <summary>Reports a column of the stencil, which is also its row, with <paramref name="offset"/> added to the pixel numbers.</summary>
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Gather(ReadOnlySpan<double> map, ReadOnlySpan<int> from, Span<double> to)
    {
        fixed (double* values = map, target = to)
        {
            for (var index = 0; index < from.Length; index++)
            {
                target[index] = values[from[index]];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Convolve(BeamStencil stencil, int first, int end, ReadOnlySpan<double> folded, Span<double> output)
    {
        var sums = stackalloc double[Order];
        fixed (double* slots = folded, map = output)
        {
            for (var index = first; index < end; index++)
            {
                var row = stencil.Rows[index];
                var own = slots + (nint)row.Slot * Order;
                var (low, high) = (Vector512.Load(own) * row.Diagonal, Vector512.Load(own + 8) * row.Diagonal);
                foreach (ref readonly var entry in stencil.Entries.AsSpan(row.Start, row.Count))
                {
                    var other = own + (nint)entry.Offset * Order;
                    var weight = Vector512.Create((double)entry.Weight);
                    low += Vector512.Load(other) * weight;
                    high += Vector512.Load(other + 8) * weight;
                }

                low.Store(sums);
                high.Store(sums + 8);
                var images = symmetry.Images(index);
                for (var motion = 0; motion < images.Length; motion++)
                {
                    map[images[motion]] = sums[motion];
                }
            }
        }
    }
}
