namespace D4po.Cli;

/// <summary>
/// A map of counts in blocks large enough to hold a few photons, since single bins of sparse data show nothing but noise.
/// </summary>
/// <param name="Counts">Each pixel has the mean counts of its block.</param>
/// <param name="Residuals">Each pixel has the signed root of its block's Poisson deviance.</param>
/// <param name="Size">The blocks' size in words; empty if they are single pixels.</param>
/// <param name="Outliers">The number of blocks that miss by more than <see cref="OutlierSigmas"/>.</param>
internal sealed record BinnedCounts(double[] Counts, double[] Residuals, string Size, int Blocks, int Outliers)
{
    public const double OutlierSigmas = 5;

    private const double PhotonsInBlock = 3;

    /// <summary>Bins maps on one surface, and remembers its blocks.</summary>
    public static Func<ArraySegment<double>, ArraySegment<double>, BinnedCounts> On(Surface surface)
    {
        var known = new Dictionary<int, (int[], string)>();
        return (counts, expected) =>
        {
            var level = (int)Math.Clamp(Math.Ceiling(Math.Log(PhotonsInBlock / Median(expected), 4)), 0, 10);
            var (blockOf, size) = known[level] = known.TryGetValue(level, out var blocks) ? blocks : surface.Blocks(level);
            return Bin(counts, expected, blockOf, size);
        };
    }

    private static double Median(ArraySegment<double> values)
    {
        var stride = values.Count / 1000 | 1;
        var some = Enumerable.Range(0, values.Count / stride).Select(index => values[index * stride]).Where(value => value > 0)
            .ToArray();
        Array.Sort(some);
        return some is [] ? PhotonsInBlock : some[some.Length / 2];
    }

    private static BinnedCounts Bin(ArraySegment<double> counts, ArraySegment<double> expected, int[] blockOf, string size)
    {
        var blocks = blockOf.Max() + 1;
        var (seen, due, pixels) = (new double[blocks], new double[blocks], new int[blocks]);
        for (var pixel = 0; pixel < blockOf.Length; pixel++)
        {
            if (!double.IsNaN(counts[pixel]))
            {
                var block = blockOf[pixel];
                (seen[block], due[block], pixels[block]) =
                    (seen[block] + counts[pixel], due[block] + expected[pixel], pixels[block] + 1);
            }
        }

        var sigmas = seen.Zip(due, Significance).ToArray();
        var (means, residuals) = (new double[blockOf.Length], new double[blockOf.Length]);
        for (var pixel = 0; pixel < blockOf.Length; pixel++)
        {
            var block = blockOf[pixel];
            (means[pixel], residuals[pixel]) = double.IsNaN(counts[pixel])
                ? (double.NaN, double.NaN)
                : (seen[block] / pixels[block], sigmas[block]);
        }

        var outliers = sigmas.Count(sigma => Math.Abs(sigma) > OutlierSigmas);
        return new(means, residuals, blocks < blockOf.Length ? size : "", pixels.Count(count => count > 0), outliers);
    }

    private static double Significance(double seen, double due) =>
        Math.CopySign(Math.Sqrt(2 * Math.Max(0, due - seen + (seen > 0 ? seen * Math.Log(seen / due) : 0))), seen - due);
}
