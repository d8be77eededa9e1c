namespace D4po.Model;

/// <summary>
/// Operators that move photons from one set of bins to another by overlap. What falls outside the new bins is lost.
/// </summary>
public static class Rebinning
{
    /// <summary>Overlaps below this share of a bin are round-off in its edges.</summary>
    private const double Sliver = 1e-9;

    /// <summary>
    /// Between bins on a line. Photons are taken as even in the coordinate of the edges, so give ln E for energies.
    /// </summary>
    public static LinearOperator Between(Domain from, IReadOnlyList<double> fromEdges, Domain to, IReadOnlyList<double> toEdges)
    {
        RequireEdges(from, fromEdges);
        RequireEdges(to, toEdges);
        List<(int, int, double)> entries = [];
        for (int source = 0, target = 0; source < from.Size && target < to.Size;)
        {
            var overlap = Math.Min(fromEdges[source + 1], toEdges[target + 1]) - Math.Max(fromEdges[source], toEdges[target]);
            if (overlap / (fromEdges[source + 1] - fromEdges[source]) is > Sliver and var share)
            {
                entries.Add((target, source, share));
            }

            (source, target) = fromEdges[source + 1] < toEdges[target + 1] ? (source + 1, target) : (source, target + 1);
        }

        return new SparseMatrix(from, to, entries);
    }

    /// <summary>
    /// Between two images: exact where their axes are parallel, and through 4 × 4 parts of each pixel where they are not.
    /// </summary>
    /// <param name="position">
    /// Where a position (y, x) in the first image lies in the second; NaN for nowhere. Whole numbers are the centres of pixels.
    /// </param>
    public static LinearOperator Between(Domain from, Domain to, Func<double, double, (double Y, double X)> position) =>
        from.Shape.Count == 2 && to.Shape.Count == 2
            ? new SparseMatrix(from, to, Enumerable.Range(0, from.Size).SelectMany(pixel =>
                Footprint(pixel / from.Shape[1], pixel % from.Shape[1], to, position)
                    .Select(part => (part.Key, pixel, part.Value))))
            : throw new ArgumentException($"Images have two axes, but these are {from} and {to}.");

    internal static void RequireEdges(Domain domain, IReadOnlyList<double> edges)
    {
        if (edges.Count != domain.Size + 1 || !edges.All(double.IsFinite) || edges.Zip(edges.Skip(1))
            .Any(bin => bin.Second <= bin.First))
        {
            throw new ArgumentException($"{domain} needs {domain.Size + 1} finite edges that rise.", nameof(edges));
        }
    }

    private static Dictionary<int, double> Footprint(
        int y, int x, Domain to, Func<double, double, (double Y, double X)> position)
    {
        var centre = position(y, x);
        var (alongY, alongX) = (Side(0.25, 0), Side(0, 0.25));
        var (height, width) = (double.Hypot(alongY.Y, alongX.Y), double.Hypot(alongY.X, alongX.X));
        var parts = Math.Abs(alongX.Y) <= 1e-3 * height && Math.Abs(alongY.X) <= 1e-3 * width ? 1 : 4;
        Dictionary<int, double> shares = [];
        for (var part = 0; part < parts * parts && height * width > 0; part++)
        {
            var (dy, dx) = ((part / parts + 0.5) / parts - 0.5, (part % parts + 0.5) / parts - 0.5);
            foreach (var (row, inRow) in Overlaps(centre.Y + dy * alongY.Y + dx * alongX.Y, height / parts, to.Shape[0]))
            {
                foreach (var (column, inColumn) in Overlaps(
                    centre.X + dy * alongY.X + dx * alongX.X, width / parts, to.Shape[1]))
                {
                    var pixel = row * to.Shape[1] + column;
                    shares[pixel] = shares.GetValueOrDefault(pixel) + inRow * inColumn / (parts * parts);
                }
            }
        }

        return shares;

        // Of the differences to either side the shorter is right, as the other may cross the seam or the rim of a map.
        (double Y, double X) Side(double dy, double dx)
        {
            var (ahead, behind) = (position(y + dy, x + dx), position(y - dy, x - dx));
            var (first, second) =
                ((Y: ahead.Y - centre.Y, X: ahead.X - centre.X), (Y: centre.Y - behind.Y, X: centre.X - behind.X));
            var side = double.IsNaN(second.Y)
                || double.Hypot(first.Y, first.X) < double.Hypot(second.Y, second.X) ? first : second;
            return (4 * side.Y, 4 * side.X);
        }
    }

    private static IEnumerable<(int Cell, double Share)> Overlaps(double centre, double width, int length)
    {
        var (low, high) = (centre + 0.5 - width / 2, centre + 0.5 + width / 2);
        for (var cell = (int)Math.Clamp(low, 0, length); cell < Math.Min(high, length); cell++)
        {
            if ((Math.Min(high, cell + 1) - Math.Max(low, cell)) / width is > Sliver and var share)
            {
                yield return (cell, share);
            }
        }
    }
}
