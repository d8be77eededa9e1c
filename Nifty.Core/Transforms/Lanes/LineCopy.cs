using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>
/// Copies a block of lines between an array and packs. Complex lines take a lane each; real ones fill the real parts and then the
/// imaginary parts. Lines that lie side by side are copied a pack at a time, contiguous ones through transposed squares.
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
    public static void Out(in LineArray lines, int first, int count, bool sideBySide, double* packs, Slots<T> slots, double scale)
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
    private static void Along(in LineArray lines, int first, int count, double* packs, Slots<T> slots, double scale, bool reading)
    {
        var rows = stackalloc int[T.Width];
        var whole = lines.IsInterleaved && lines.Inner == 1;
        var (cells, stride) = whole ? (2 * lines.Cells, 1) : (lines.Cells, lines.CellStride);
        fixed (int* places = whole ? slots.Parts : slots.Cells)
        {
            for (var part = 0; part < (whole ? 1 : 2); part++)
            {
                var skipped = lines.IsReal ? part * T.Width : 0;
                if (skipped >= count)
                {
                    // Stale values in the imaginary parts would leak rounding errors into the real parts.
                    for (var cell = 0; reading && cell < cells; cell++)
                    {
                        var pack = packs + places[cell];
                        *(T*)pack = T.Load(pack, pack, T.Width, 0);
                    }

                    return;
                }

                // Spare lanes repeat the last line.
                var origin = lines.OffsetOf(first + skipped);
                for (var lane = 0; lane < T.Width; lane++)
                {
                    var step = Math.Min(lane, count - skipped - 1);
                    rows[lane] = lines.Inner == 1 ? step * lines.Pitch * (whole ? 2 : 1) : (int)(lines.OffsetOf(first + skipped + step) - origin);
                }

                var array = lines.Start + origin + part * lines.Imaginary;
                if (stride == 1 && cells >= T.Width)
                {
                    Squares(array, rows, packs + part * T.Width, places, cells, scale, reading);
                }
                else
                {
                    OneByOne(array, rows, stride, packs + part * T.Width, places, cells, scale, reading);
                }
            }
        }
    }

    /// <summary>The last square overlaps the one before it.</summary>
    [MethodImpl(Pack.Hot)]
    private static void Squares(double* array, int* rows, double* packs, int* places, int cells, double scale, bool reading)
    {
        for (nint next = 0; next < cells; next += T.Width)
        {
            var cell = Math.Min(next, cells - T.Width);
            if (reading)
            {
                // As much of the lines that come later.
                for (var pack = 0; pack < T.Width / 2; pack++)
                {
                    Pack.Prefetch<T>(array + (2 * (cells + pack) + next) * T.Width);
                }

                T.Transpose(array + cell, rows, packs, places + cell, 1);
            }
            else
            {
                T.Transpose(packs, places + cell, array + cell, rows, scale);
            }
        }
    }

    [MethodImpl(Pack.Hot)]
    private static void OneByOne(double* array, int* rows, nint stride, double* packs, int* places, int cells, double scale, bool reading)
    {
        for (var cell = 0; cell < cells; cell++, array += stride)
        {
            var vector = packs + places[cell];
            for (var lane = T.Width - 1; lane >= 0; lane--)
            {
                if (reading)
                {
                    vector[lane] = array[rows[lane]];
                }
                else
                {
                    array[rows[lane]] = vector[lane] * scale;
                }
            }
        }
    }
}
