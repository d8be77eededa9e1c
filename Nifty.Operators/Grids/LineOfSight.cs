namespace Nifty.Operators;

/// <summary>
/// Integrals along straight lines: yᵢ = Σⱼ (length of line i in cell j) xⱼ. Cell j of an axis reaches from j to j + 1 steps.
/// Lines wrap round periodic axes, and gather nothing outside open ones.
/// </summary>
/// <param name="grid">The domain.</param>
/// <param name="lines">The coordinates of each line's ends, slowest axis first.</param>
public sealed class LineOfSight(RegularGrid grid, IReadOnlyList<(double[] Start, double[] End)> lines)
    : SparseMatrix(grid, new Unstructured(lines.Count), lines.SelectMany((line, row) => Entries(grid, line, row)))
{
    private const int MaxCrossings = 1 << 24;

    private static IEnumerable<(int Row, int Column, double Value)> Entries(
        RegularGrid grid, (double[] Start, double[] End) line, int row)
    {
        var (from, to) = (GridCoordinates.Checked(grid, line.Start), GridCoordinates.Checked(grid, line.End));
        var length = Math.Sqrt(from.Zip(to, (a, b) => (b - a) * (b - a)).Sum());
        var paths =
            grid.Axes.Select((axis, at) => new Path(axis, from[at] / axis.Step, (to[at] - from[at]) / axis.Step)).ToArray();
        double[] cuts = [.. paths.SelectMany(path => path.Crossings()).Append(0).Append(1).Order()];
        for (var piece = 1; piece < cuts.Length; piece++)
        {
            var middle = (cuts[piece - 1] + cuts[piece]) / 2;
            if (paths.All(path => path.IsInside(middle)))
            {
                var cell = paths.Aggregate(0, (index, path) => index * path.Axis.Length + path.CellAt(middle));
                yield return (row, cell, length * (cuts[piece] - cuts[piece - 1]));
            }
        }
    }

    /// <summary>The line's coordinate along one axis, in cells: Start + t · Change for t from 0 to 1.</summary>
    private readonly record struct Path(GridAxis Axis, double Start, double Change)
    {
        public bool IsInside(double t) => Axis.Periodic || (Start + t * Change >= 0 && Start + t * Change <= Axis.Length);

        public int CellAt(double t) => Axis.Cell(Math.Floor(Start + t * Change));

        /// <summary>The t at which the line passes from one cell to the next.</summary>
        public IEnumerable<double> Crossings()
        {
            var (first, last) =
                (Math.Floor(Math.Min(Start, Start + Change)) + 1, Math.Ceiling(Math.Max(Start, Start + Change)) - 1);
            (first, last) = Axis.Periodic ? (first, last) : (Math.Max(first, 0), Math.Min(last, Axis.Length));
            var (start, change) = (Start, Change);
            return last - first < MaxCrossings
                ? Enumerable.Range(0, (int)Math.Max(0, last - first + 1)).Select(wall => (first + wall - start) / change)
                : throw new ArgumentException($"A line crosses {last - first:G3} cells. Give its ends in the grid's units.");
        }
    }
}
