namespace Nifty.Operators;

/// <summary>Places on a grid. Along each axis, cell j reaches from j to j + 1 steps.</summary>
internal static class GridCoordinates
{
    /// <summary>Differences below this many cells are taken for rounding.</summary>
    public const double Slack = 1e-9;

    public static double[] Checked(RegularGrid grid, double[] point) =>
        point.Length == grid.Axes.Count && point.All(double.IsFinite)
            ? point
            : throw new ArgumentException(
                $"A place on {grid} needs {grid.Axes.Count} finite coordinates, not ({string.Join(", ", point)}).");

    /// <summary>The cell with this number: wrapped round a periodic axis, or the nearest on an open one.</summary>
    public static int Cell(this GridAxis axis, double number) =>
        (int)(axis.Periodic ? (number % axis.Length + axis.Length) % axis.Length : Math.Clamp(number, 0, axis.Length - 1));

    /// <summary>The two cells whose centres lie round a coordinate, with their weights in a linear interpolation.</summary>
    public static (int Cell, double Weight)[] Stencil(this GridAxis axis, double coordinate)
    {
        var place = coordinate / axis.Step;
        if (!axis.Periodic && (place < -Slack || place > axis.Length + Slack))
        {
            throw new ArgumentException(
                $"Cannot interpolate at {coordinate}: the axis runs from 0 to {axis.Length * axis.Step}. Enlarge the grid.");
        }

        var below = Math.Floor(place - 0.5);
        return [(axis.Cell(below), below + 1.5 - place), (axis.Cell(below + 1), place - 0.5 - below)];
    }
}
