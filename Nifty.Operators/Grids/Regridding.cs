namespace Nifty.Operators;

/// <summary>Maps between grids of other steps and extent, one axis after the other.</summary>
public static class Regridding
{
    private delegate IEnumerable<(int Cell, double Weight)> CellRule(GridAxis source, double start, double width);

    /// <summary>
    /// For amounts per cell, such as fluxes: each cell is shared out by overlap. What no target cell covers is lost.
    /// </summary>
    /// <param name="origin">Where the target's corner lies in the source's coordinates; by default the corners meet.</param>
    public static LinearOperator Conserving(RegularGrid source, RegularGrid target, params double[] origin) =>
        ByAxes(source, target, origin, Overlaps);

    /// <summary>For densities: an <see cref="Interpolation"/> at the target's cell centres.</summary>
    /// <param name="origin">Where the target's corner lies in the source's coordinates; by default the corners meet.</param>
    public static LinearOperator Interpolating(RegularGrid source, RegularGrid target, params double[] origin) =>
        ByAxes(source, target, origin, (axis, start, width) => axis.Stencil(start + width / 2));

    private static IEnumerable<(int Cell, double Weight)> Overlaps(GridAxis axis, double start, double width)
    {
        var (low, high) = (start / axis.Step, (start + width) / axis.Step);
        (low, high) = axis.Periodic ? (low, high) : (Math.Max(low, 0), Math.Min(high, axis.Length));
        for (var cell = Math.Floor(low); cell < high; cell++)
        {
            var overlap = Math.Min(high, cell + 1) - Math.Max(low, cell);
            if (overlap > GridCoordinates.Slack * Math.Min(1, width / axis.Step))
            {
                yield return (axis.Cell(cell), overlap);
            }
        }
    }

    private static LinearOperator ByAxes(RegularGrid source, RegularGrid target, double[] origin, CellRule rule)
    {
        if (source.Axes.Count != target.Axes.Count)
        {
            throw new DomainMismatchException("regrid to another number of axes", source, target);
        }

        origin = origin.Length == 0 ? new double[source.Axes.Count] : GridCoordinates.Checked(source, origin);
        var chain = LinearOperator.Relabel(source, Domain.Product(source.Shape.Select(length => new Unstructured(length))));

        // Axes that shrink go first, which keeps the fields in between small.
        foreach (var axis in Enumerable.Range(0, origin.Length).OrderBy(axis => (double)target.Shape[axis] / source.Shape[axis]))
        {
            var (from, to) = (source.Axes[axis], target.Axes[axis]);
            if (origin[axis] != 0 || (from.Length, from.Step) != (to.Length, to.Step))
            {
                var entries = Enumerable.Range(0, to.Length).SelectMany(
                    row => rule(from, origin[axis] + row * to.Step, to.Step), (row, entry) => (row, entry.Cell, entry.Weight));
                chain = new SparseMatrix(new Unstructured(from.Length), new Unstructured(to.Length), entries)
                    .On(chain.Target, axis) * chain;
            }
        }

        return LinearOperator.Relabel(chain.Target, target) * chain;
    }
}
