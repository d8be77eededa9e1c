namespace Nifty.Operators;

/// <summary>
/// The values at arbitrary points, multilinear between the cell centres, which lie at (j + ½) steps. Periodic axes wrap round;
/// open ones keep their last value over the outer half cell, and refuse points beyond it.
/// </summary>
/// <param name="grid">The domain.</param>
/// <param name="points">The coordinates of each point, slowest axis first.</param>
public sealed class Interpolation(RegularGrid grid, IReadOnlyList<double[]> points)
    : SparseMatrix(grid, new Unstructured(points.Count), points.SelectMany((point, row) => Entries(grid, point, row)))
{
    private static (int Row, int Column, double Value)[] Entries(RegularGrid grid, double[] point, int row)
    {
        (int Row, int Column, double Value)[] corners = [(row, 0, 1)];
        foreach (var (axis, coordinate) in grid.Axes.Zip(GridCoordinates.Checked(grid, point)))
        {
            var stencil = axis.Stencil(coordinate);
            corners =
            [
                .. from corner in corners
                   from next in stencil
                   select (row, corner.Column * axis.Length + next.Cell, corner.Value * next.Weight),
            ];
        }

        return corners;
    }
}
