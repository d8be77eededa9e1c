namespace D4po.IO;

/// <summary>Turns positions on the sky into pixels and back.</summary>
internal static class Places
{
    /// <summary>The pixel position [y, x] of a setting [lon, lat], which is in the table's 'frame' or else the sky's.</summary>
    public static double[] Pixel(Setting position, Setting table, AxisInfo sky)
    {
        var direction = Direction(position, table, sky);
        var (x, y) = sky.Grid!.ToPixel(direction);
        return double.IsFinite(x + y) ? [y, x] : throw position.Error("this position is off the map", $"The map is {sky}.");
    }

    /// <summary>The cell that holds an item of 'pixels' or of 'positions'.</summary>
    public static int Cell(Setting place, Setting table, AxisInfo axis)
    {
        var cell = place.Key == "positions"
            ? axis.CellAt(Direction(place, table, axis))
            : Nearest(place.Numbers(axis.Shape.Count));
        return cell >= 0 ? cell : throw place.Error(
            $"a source lies outside '{axis.Name}' ({axis})", "Correct or remove it; pixels count from 0, slowest axis first.");

        int Nearest(double[] pixel) => pixel.Zip(axis.Shape).All(at => at.First >= -0.5 && at.First < at.Second - 0.5)
            ? pixel.Select(index => (int)(index + 0.5)).Aggregate((y, x) => y * axis.Shape[^1] + x)
            : -1;
    }

    /// <summary>The mean place of a source's cells: in pixels, slowest first, and on the sky if that has coordinates.</summary>
    public static (double[] Pixel, double? Lon, double? Lat) Of(Source source, AxisInfo axis)
    {
        if (axis.Space is not RegularGrid grid)
        {
            var mean = SkyPosition.FromVector(source.Cells.Aggregate((X: 0.0, Y: 0.0, Z: 0.0), (sum, part) =>
            {
                var (x, y, z) = axis.Direction(part.Cell).ToVector();
                return (sum.X + part.Share * x, sum.Y + part.Share * y, sum.Z + part.Share * z);
            }));
            return ([axis.CellAt(mean)], mean.Lon, mean.Lat);
        }

        double[] pixel = [.. grid.Axes.Select((line, dimension) =>
        {
            int IndexOf(int cell) => (dimension < grid.Axes.Count - 1 ? cell / grid.Axes[^1].Length : cell) % line.Length;
            double Wrapped(double offset) =>
                line.Periodic ? offset - line.Length * Math.Floor(offset / line.Length + 0.5) : offset;
            var (first, middle) = (IndexOf(source.Cells[0].Cell), (line.Length - 1) / 2.0);
            var shift = source.Cells.Sum(part => part.Share * Wrapped(IndexOf(part.Cell) - first))
                / source.Cells.Sum(part => part.Share);
            return middle + Wrapped(first + shift - middle);
        })];
        return axis.Grid?.ToSky(pixel[1], pixel[0]) is { IsValid: true } direction
            ? (pixel, direction.Lon, direction.Lat)
            : (pixel, null, null);
    }

    private static SkyPosition Direction(Setting position, Setting table, AxisInfo sky)
    {
        var angles = sky is { IsOnSky: true, HasCoordinates: true }
            ? position.Numbers(2)
            : throw position.Error($"the axis '{sky.Name}' has no sky coordinates", "Give the place in pixels.");
        var direction = Math.Abs(angles[1]) <= 90
            ? new SkyPosition(angles[0], angles[1])
            : throw position.Expected("[lon, lat] in degrees");
        return AxisDeclaration.ReadFrame(table) is not { } from ? direction
            : sky.Frame is { } to ? direction.Convert(from, to)
            : throw position.Error($"the frame of '{sky.Name}' is unknown", "Give that axis a frame.");
    }
}
