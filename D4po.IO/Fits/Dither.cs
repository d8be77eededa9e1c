namespace D4po.IO;

/// <summary>
/// The numbers in [0, 1) that were added to a tile's floats before rounding them (FITS standard 4.0, section 10.2).
/// </summary>
internal struct Dither
{
    private const int Period = 10_000;
    private static readonly float[] Table = MakeTable();
    private int seed;
    private int next;

    /// <param name="tile">Counted from 0.</param>
    /// <param name="offset">ZDITHER0, counted from 1.</param>
    public Dither(int tile, long offset) => Restart((int)((tile + offset + Period - 1) % Period));

    public double Next()
    {
        var value = Table[next];
        if (++next == Period)
        {
            Restart((seed + 1) % Period);
        }

        return value;
    }

    private void Restart(int index) => (seed, next) = (index, (int)(Table[index] * 500));

    // Park and Miller's generator, started at 1.
    private static float[] MakeTable()
    {
        var (table, state) = (new float[Period], 1L);
        for (var i = 0; i < Period; i++)
        {
            state = state * 16807 % int.MaxValue;
            table[i] = (float)((double)state / int.MaxValue);
        }

        return table;
    }
}
