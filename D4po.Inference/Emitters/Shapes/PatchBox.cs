using System.Runtime.InteropServices;

namespace D4po.Inference;

/// <summary>
/// A patch of an image in the rectangle that holds it, with zeros where it has no share. One instance is filled again and again.
/// </summary>
internal sealed class PatchBox
{
    /// <summary>The zeros after each row, which let the longest vector be loaded from anywhere along it.</summary>
    public const int Margin = 16;

    private float[] values = [];
    private (int Left, int Right)[] lines = [];
    private int rows;

    /// <summary>The image's first and last row that have a share.</summary>
    public int Low { get; private set; }

    public int High => Low + (rows - 1) * Step;

    /// <summary>The first column with a share, and the one after the last.</summary>
    public int Left { get; private set; }

    public int Right { get; private set; }

    /// <summary>The image's rows from one of the box's to the next.</summary>
    public int Step { get; private set; }

    /// <summary>The values from one of the box's rows to the next.</summary>
    public int Stride => Right - Left + Margin;

    /// <summary>Whether it is no larger than a point's stencil. Rows of zeros then fill it up to that.</summary>
    public bool IsPoint { get; private set; }

    /// <summary>The share in the corner.</summary>
    public ref float First => ref MemoryMarshal.GetArrayDataReference(values);

    /// <param name="shares">The patch's values, perhaps weighted.</param>
    /// <param name="width">The image's.</param>
    public PatchBox Take(Patch patch, ReadOnlySpan<float> shares, int width)
    {
        var runs = patch.Runs;
        (Low, Left, Right, Step) = (runs[0].FirstCell / width, width, 0, patch.Stride);
        rows = (runs[^1].FirstCell / width - Low) / Step + 1;
        lines = lines.Length < rows ? new (int, int)[2 * rows] : lines;
        lines.AsSpan(0, rows).Fill((width, 0));
        Span<int> rowOf = stackalloc int[runs.Length];
        for (int run = 0, row = 0, rowStart = Low * width; run < runs.Length; rowOf[run++] = row)
        {
            for (; runs[run].FirstCell >= rowStart + width; row++, rowStart += Step * width) { }
            lines[row] = (runs[run].FirstCell - rowStart, runs[run].FirstCell - rowStart + runs[run].Length);
            (Left, Right) = (Math.Min(Left, lines[row].Left), Math.Max(Right, lines[row].Right));
        }

        IsPoint = Step == 1 && Math.Max(rows, Right - Left) <= FlatGeometry.Taps;
        var size = Math.Max(rows, FlatGeometry.Taps) * Stride;
        values = values.Length < size ? new float[2 * size] : values;
        Array.Clear(values, 0, size);
        for (var run = 0; run < runs.Length; run++)
        {
            shares.Slice(runs[run].Offset, runs[run].Length)
                .CopyTo(values.AsSpan(rowOf[run] * Stride + lines[rowOf[run]].Left - Left));
        }

        return this;
    }

    /// <summary>The box's rows within some distance of one of the image's.</summary>
    public (int First, int Count) RowsNear(int y, int reach)
    {
        var first = (Math.Max(y - reach - Low, 0) + Step - 1) / Step;
        return (first, Math.Min((y + reach - Low) / Step + 1, rows) - first);
    }

    /// <summary>The first column with a share in some rows, and the one after the last.</summary>
    public (int Left, int Right) ColumnsOf((int First, int Count) some)
    {
        var (left, right) = (Right, Left);
        foreach (var line in lines.AsSpan(some.First, some.Count))
        {
            (left, right) = (Math.Min(left, line.Left), Math.Max(right, line.Right));
        }

        return (left, right);
    }
}
