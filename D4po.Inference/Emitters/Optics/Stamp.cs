namespace D4po.Inference;

/// <summary>A square kernel about its middle tap, stored so that a vector can be loaded from anywhere along a row.</summary>
internal sealed class Stamp
{
    /// <summary>The rows of zeros above and below the taps.</summary>
    private const int SpareRows = FlatGeometry.Taps - 1;

    /// <summary>The zeros before and after each row.</summary>
    private const int Margin = PatchBox.Margin;

    private readonly double[] enclosed;

    /// <param name="taps">Row by row.</param>
    public Stamp(int radius, float[] taps)
    {
        var side = 2 * radius + 1;
        (Radius, Taps, Stride, enclosed) = (radius, taps, side + Margin, new double[radius + 1]);
        for (var row = 0; row < side; row++)
        {
            var line = taps.AsSpan(row * side, side);
            for (var column = 0; column < side; column++)
            {
                enclosed[Math.Max(Math.Abs(row - radius), Math.Abs(column - radius))] += line[column];
            }
        }

        for (var ring = 1; ring <= radius; ring++)
        {
            enclosed[ring] += enclosed[ring - 1];
        }
    }

    public int Radius { get; }

    public float[] Taps { get; }

    /// <summary>The taps of each row in reverse, with zeros all round; see <see cref="StartOf"/>.</summary>
    public float[] MirroredRows => field ??= Mirrored();

    public int Stride { get; }

    /// <summary>The sum of all taps, but not zero.</summary>
    public double Total => Math.Max(enclosed[^1], 1e-30);

    /// <summary>Where a row starts in <see cref="MirroredRows"/>.</summary>
    public int StartOf(int row) => Margin + (row + SpareRows) * Stride;

    /// <summary>The sum of the taps in the square of a radius.</summary>
    public double Enclosed(int radius) => enclosed[Math.Min(radius, Radius)];

    public Stamp WithTotal(double total) => new(Radius, Array.ConvertAll(Taps, tap => (float)(total / Total * tap)));

    /// <summary>The taps in the square of another radius, with zeros beyond these.</summary>
    public float[] Cropped(int radius)
    {
        var (side, common) = (2 * radius + 1, Math.Min(radius, Radius));
        var cropped = new float[side * side];
        for (var row = -common; row <= common; row++)
        {
            Taps.AsSpan((Radius + row) * (2 * Radius + 1) + Radius - common, 2 * common + 1)
                .CopyTo(cropped.AsSpan((radius + row) * side + radius - common));
        }

        return cropped;
    }

    private float[] Mirrored()
    {
        var side = 2 * Radius + 1;
        var rows = new float[StartOf(side + SpareRows) + Margin];
        for (var row = 0; row < side; row++)
        {
            var line = rows.AsSpan(StartOf(row), side);
            Taps.AsSpan(row * side, side).CopyTo(line);
            line.Reverse();
        }

        return rows;
    }
}
