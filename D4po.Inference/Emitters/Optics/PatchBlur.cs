using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace D4po.Inference;

/// <summary>Convolves a patch with stamps, but only in the cells where photons arrived.</summary>
internal static class PatchBlur
{
    private const int Lanes = PatchBox.Margin;

    /// <param name="shares">The patch's values, perhaps weighted.</param>
    /// <param name="factors">What multiplies each bin's taps.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(
        Patch patch, ReadOnlySpan<float> shares, Stamp[] stamps, ReadOnlySpan<float> factors, Arrivals arrivals, Imprint imprint)
    {
        var (width, starts, reach) = (arrivals.Width, arrivals.Starts, stamps[0].Radius);
        var box = patch.Box.Take(patch, shares, width);
        var (firstRow, endRow) = (Math.Max(0, box.Low - reach), Math.Min(starts.Length / width, box.High + reach + 1));

        // All rows are looked up first, so that their waits for memory overlap.
        Span<Range> reached = stackalloc Range[endRow - firstRow];
        var most = 0;
        for (var y = firstRow; y < endRow; y++)
        {
            var (left, right) = box.IsPoint ? (box.Left, box.Right) : box.ColumnsOf(box.RowsNear(y, reach));
            var (first, end) = (Math.Clamp(left - reach, 0, width), Math.Clamp(right + reach, 0, width));
            reached[y - firstRow] = starts[y * width + first]..starts[y * width + Math.Max(first, end)];
            most += reached[y - firstRow].End.Value - reached[y - firstRow].Start.Value;
        }

        var taps = imprint.Reserve(most);
        var count = 0;
        for (var y = firstRow; y < endRow; y++)
        {
            var row = arrivals.All.AsSpan(reached[y - firstRow]);
            count += box.IsPoint
                ? Shine(new PointRow(box, stamps[0], y), row, stamps, factors, taps[count..])
                : Shine(new ClumpRow(box, stamps[0], y), row, stamps, factors, taps[count..]);
        }

        imprint.Commit(count);
    }

    /// <summary>Writes the taps of one row's arrivals, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static int Shine<TRow>(
        TRow blurred, ReadOnlySpan<Arrivals.Arrival> row, Stamp[] stamps, ReadOnlySpan<float> factors, Span<Imprint.Tap> taps)
        where TRow : struct, IBlurredRow, allows ref struct
    {
        var (count, landed) = (0, 0f);
        foreach (ref readonly var arrival in row)
        {
            if (arrival.Stamp != Arrivals.SameStamp)
            {
                landed = blurred.At(arrival.Column, ref MemoryMarshal.GetArrayDataReference(stamps[arrival.Stamp].MirroredRows));
            }

            taps[count] = new(arrival.Tap.Photon, arrival.Tap.Bin, landed * arrival.Tap.Weight * factors[arrival.Tap.Bin]);
            count += BitConverter.SingleToInt32Bits(landed) << 1 != 0 ? 1 : 0;
        }

        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Sum(Vector256<float> terms) => Vector128.Sum(terms.GetLower() + terms.GetUpper());

    /// <summary>One row of the image, after the blur.</summary>
    private interface IBlurredRow
    {
        /// <param name="psf">The start of a stamp's <see cref="Stamp.MirroredRows"/>.</param>
        float At(int x, ref float psf);
    }

    /// <summary>A point's six rows are one short vector each, so a photon costs six products and no branch.</summary>
    private readonly ref struct PointRow(PatchBox box, Stamp stamp, int y) : IBlurredRow
    {
        private readonly ref float shares = ref box.First;
        private readonly nint origin = stamp.StartOf(y - box.Low + stamp.Radius) + stamp.Radius + box.Left;
        private readonly nint down = box.Stride, up = stamp.Stride;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public float At(int x, ref float psf)
        {
            ref var at = ref Unsafe.Add(ref psf, origin - x);
            return Sum(Row(0, ref at) + Row(1, ref at) + (Row(2, ref at) + Row(3, ref at)) + (Row(4, ref at) + Row(5, ref at)));
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private Vector256<float> Row(nint row, ref float psf) =>
            Vector256.LoadUnsafe(ref Unsafe.Add(ref shares, row * down)) *
            Vector256.LoadUnsafe(ref Unsafe.Subtract(ref psf, row * up));
    }

    /// <summary>Strips of a vector's width are summed down the rows of a clump that the stamp covers.</summary>
    private readonly ref struct ClumpRow : IBlurredRow
    {
        private readonly ref float shares;
        private readonly nint corner, origin, down, up;
        private readonly int rows, left, right, radius;

        public ClumpRow(PatchBox box, Stamp stamp, int y)
        {
            var near = box.RowsNear(y, stamp.Radius);
            shares = ref box.First;
            corner = near.First * box.Stride - box.Left;
            (rows, radius, (left, right)) = (near.Count, stamp.Radius, box.ColumnsOf(near));
            origin = stamp.StartOf(y - box.Low - near.First * box.Step + radius) + radius;
            (down, up) = (box.Stride, stamp.Stride * box.Step);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public float At(int x, ref float psf)
        {
            Vector512<float> even = default, odd = default;
            for (var (at, end) = (Math.Max(left, x - radius), Math.Min(right, x + radius + 1)); at < end; at += Lanes)
            {
                nint own = corner + at, tap = origin - x + at;
                for (var row = 0; row < rows; row++, own += down, tap -= up)
                {
                    (even, odd) = (odd, Vector512.FusedMultiplyAdd(
                        Vector512.LoadUnsafe(ref Unsafe.Add(ref shares, own)), Vector512.LoadUnsafe(ref psf, (nuint)tap), even));
                }
            }

            even += odd;
            return Sum(even.GetLower() + even.GetUpper());
        }
    }
}
