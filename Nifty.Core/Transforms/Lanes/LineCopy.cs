using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>
/// Copies a block of lines between an array and packs. Complex lines take a lane each; real ones fill the real parts and then
/// the imaginary parts. Lines that lie side by side are copied a pack at a time, contiguous ones through transposed squares.
/// </summary>
[SkipLocalsInit]
internal static unsafe class LineCopy<T> where T : unmanaged, IPack<T>
{
    [MethodImpl(Pack.Inline)]
    public static void In(in LineArray lines, int first, int count, bool sideBySide, double* packs, Slots<T> slots)
    {
        if (sideBySide)
        {
            ReadAcross(lines, first, count, packs, slots.Cells);
        }
        else
        {
            Along(lines, first, count, packs, slots, 1, reading: true);
        }
    }

    [MethodImpl(Pack.Inline)]
    public static void Out(
        in LineArray lines, int first, int count, bool sideBySide, double* packs, Slots<T> slots, double scale)
    {
        if (sideBySide)
        {
            WriteAcross(lines, first, count, packs, slots.Cells, scale);
        }
        else
        {
            Along(lines, first, count, packs, slots, scale, reading: false);
        }
    }

    /// <summary>Where the second vector of a pack lies behind the first, and how many values each has.</summary>
    [MethodImpl(Pack.Inline)]
    private static (nint Gap, int First, int Second) Halves(in LineArray lines, int count) =>
        lines.IsReal ? (T.Width, count, count - T.Width)
        : lines.IsInterleaved ? (T.Width, 2 * count, 2 * count - T.Width)
        : (lines.Imaginary, count, count);

    [MethodImpl(Pack.Hot)]
    private static void ReadAcross(in LineArray lines, int first, int count, double* packs, int[] slots)
    {
        var (gap, low, high) = Halves(lines, count);
        var (stride, zipped) = (lines.CellStride, lines.IsInterleaved);
        var row = lines.Start + lines.OffsetOf(first);
        foreach (var slot in slots.AsSpan(0, lines.Cells))
        {
            // The processor does not foresee strides this long, so the next block is asked for now.
            Pack.Prefetch<T>(row + 2 * T.Width);
            var pack = high >= T.Width ? T.Load(row, row + gap) : T.Load(row, row + gap, low, high);
            *(T*)(packs + slot) = zipped ? T.Unzip(pack) : pack;
            row += stride;
        }
    }

    [MethodImpl(Pack.Hot)]
    private static void WriteAcross(in LineArray lines, int first, int count, double* packs, int[] slots, double scale)
    {
        var (gap, low, high) = Halves(lines, count);
        var (stride, zipped) = (lines.CellStride, lines.IsInterleaved);
        var row = lines.Start + lines.OffsetOf(first);
        foreach (var slot in slots.AsSpan(0, lines.Cells))
        {
            Pack.Prefetch<T>(row + 2 * T.Width);
            var pack = *(T*)(packs + slot) * scale;
            if (zipped)
            {
                pack = T.Zip(pack);
            }

            if (high >= T.Width)
            {
                T.Store(pack, row, row + gap);
            }
            else
            {
                T.Store(pack, row, row + gap, low, high);
            }

            row += stride;
        }
    }

    [MethodImpl(Pack.Hot)]
    private static void Along(
        in LineArray lines, int first, int count, double* packs, Slots<T> slots, double scale, bool reading)
    {
        // A contiguous complex line is a real one of twice the length, whose cells go to real and imaginary vectors in turn.
        var whole = lines.IsInterleaved && lines.Inner == 1;
        var (cells, stride) = whole ? (2 * lines.Cells, 1) : (lines.Cells, lines.CellStride);
        var vectors = whole || (lines.IsReal && count <= T.Width) ? 1 : 2;

        // Where the line of each lane starts. Spare lanes repeat the last line.
        var rows = stackalloc int[2 * T.Width];
        var origin = lines.OffsetOf(first);
        var (lanes, pitch) = (lines.IsReal ? 2 * T.Width : T.Width, lines.Inner == 1 ? lines.Pitch * (whole ? 2 : 1) : 0);
        for (int lane = 0, start = 0; lane < lanes; lane++)
        {
            rows[lane] = start;
            if (lane + 1 < count)
            {
                start = pitch > 0 ? start + pitch : (int)(lines.OffsetOf(first + lane + 1) - origin);
            }
        }

        for (var lane = lanes; lane < vectors * T.Width; lane++)
        {
            rows[lane] = rows[lane - lanes] + (int)lines.Imaginary;
        }

        fixed (int* places = whole ? slots.Parts : slots.Cells)
        {
            if (stride != 1 || cells < T.Width)
            {
                OneByOne(lines.Start + origin, rows, vectors * T.Width, stride, packs, new(places, cells), scale, reading);
            }
            else if (reading)
            {
                ReadSquares(lines.Start + origin, rows, vectors, packs, places, cells);
            }
            else
            {
                WriteSquares(lines.Start + origin, rows, vectors, packs, places, cells, scale);
            }

            // Stale values in unused imaginary parts would leak rounding errors into the real parts.
            for (var cell = 0; reading && vectors == 1 && !whole && cell < cells; cell++)
            {
                var pack = packs + places[cell];
                *(T*)pack = T.Load(pack, pack, T.Width, 0);
            }
        }
    }

    /// <summary>
    /// The last square overlaps the one before it. As much of the following lines is prefetched as is read of these.
    /// </summary>
    [MethodImpl(Pack.Hot)]
    private static void ReadSquares(double* array, int* rows, nint vectors, double* packs, int* places, nint cells)
    {
        var ahead = array + vectors * T.Width * cells;
        for (nint next = 0; next < cells; next += T.Width)
        {
            var cell = Math.Min(next, cells - T.Width);
            for (nint lane = 0; lane < vectors * T.Width; lane += T.Width)
            {
                for (var pack = 0; pack < T.Width / 2; pack++, ahead += 2 * T.Width)
                {
                    Pack.Prefetch<T>(ahead);
                }

                T.Transpose(array + cell, rows + lane, packs + lane, places + cell, 1);
            }
        }
    }

    /// <summary>
    /// Lanes are written from the last to the first, so that the line itself overwrites what its repetitions wrote.
    /// </summary>
    [MethodImpl(Pack.Hot)]
    private static void WriteSquares(
        double* array, int* rows, nint vectors, double* packs, int* places, nint cells, double scale)
    {
        for (nint next = 0; next < cells; next += T.Width)
        {
            var cell = Math.Min(next, cells - T.Width);
            for (var lane = (vectors - 1) * T.Width; lane >= 0; lane -= T.Width)
            {
                T.Transpose(packs + lane, places + cell, array + cell, rows + lane, scale);
            }
        }
    }

    [MethodImpl(Pack.Hot)]
    private static void OneByOne(
        double* array, int* rows, int lanes, nint stride, double* packs, Span<int> places, double scale, bool reading)
    {
        foreach (var place in places)
        {
            for (var lane = lanes - 1; lane >= 0; lane--)
            {
                if (reading)
                {
                    packs[place + lane] = array[rows[lane]];
                }
                else
                {
                    array[rows[lane]] = packs[place + lane] * scale;
                }
            }

            array += stride;
        }
    }
}
