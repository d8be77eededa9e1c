namespace D4po.Cli;

/// <summary>Sums a field into a smaller array. Slices, sums, binning and transposition are all this one loop.</summary>
internal static class Reduction
{
    /// <summary>
    /// Adds the value at (i, j, …) to the place offsets[0][i] + offsets[1][j] + …; a place that gets nothing is NaN.
    /// </summary>
    /// <param name="mask">Values are skipped where this field, or they themselves, are NaN.</param>
    public static double[] Sum(Field field, Field? mask, IReadOnlyList<int[]> offsets, int size)
    {
        var sums = new double[size];
        Array.Fill(sums, double.NaN);
        var (starts, last) = (Places(offsets.SkipLast(1)), offsets.Count == 0 ? [0] : offsets[^1]);
        for (var line = 0; line < starts.Length; line++)
        {
            var range = (line * last.Length)..((line + 1) * last.Length);
            Add(field.Values[range], (mask ?? field).Values[range], last, sums.AsSpan(starts[line]));
        }

        return sums;
    }

    /// <summary>Adds each value to its place, unless its mask is NaN. A sum that is NaN counts as empty.</summary>
    public static void Add(ReadOnlySpan<double> values, ReadOnlySpan<double> mask, ReadOnlySpan<int> places, Span<double> sums)
    {
        for (var cell = 0; cell < places.Length; cell++)
        {
            if (!double.IsNaN(mask[cell] + values[cell]))
            {
                ref var sum = ref sums[places[cell]];
                sum = double.IsNaN(sum) ? values[cell] : sum + values[cell];
            }
        }
    }

    /// <summary>The offsets of a product of axes, as one list.</summary>
    public static int[] Places(IEnumerable<int[]> offsets) => offsets.Aggregate(new int[1], (starts, next) =>
    {
        var places = new int[starts.Length * next.Length];
        for (var (slow, place) = (0, 0); slow < starts.Length; slow++)
        {
            foreach (var offset in next)
            {
                places[place++] = starts[slow] + offset;
            }
        }

        return places;
    });

    /// <summary>
    /// Offsets that put each <paramref name="group"/> cells in one place, the places <paramref name="stride"/> apart.
    /// </summary>
    public static int[] Grouped(int cells, int group, int stride) =>
        [.. Enumerable.Range(0, cells).Select(cell => cell / group * stride)];

    /// <summary>How many groups the cells make.</summary>
    public static int Groups(int cells, int group) => (cells + group - 1) / group;
}
