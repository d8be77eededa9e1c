namespace D4po.IO;

/// <summary>Turns positions on the sky into pixels and back.</summary>
internal static class Places
{
    /// <summary>The pixel position [y, x] of a setting [lon, lat], which is in the table's 'frame' or else the sky's.</summary>
    public static double[] Pixel(Setting position, Setting table, AxisInfo sky) =>
        Direction(position, table, sky) is var direction && sky.Grid!.ToPixel(direction) is var (x, y) && double.IsFinite(x + y)
            ? [y, x]
            : throw position.Error("this position is off the map", $"The map is {sky}.");

    public static SkyPosition Direction(Setting position, Setting table, AxisInfo sky)
    {
        var angles = sky is { IsOnSky: true, HasCoordinates: true }
            ? position.Numbers(2)
            : throw position.Error($"the axis '{sky.Name}' has no sky coordinates", "Give the place in pixels.");
        var direction = Math.Abs(angles[1]) <= 90 ? new SkyPosition(angles[0], angles[1]) : throw position.Expected("[lon, lat] in degrees");
        return AxisDeclaration.ReadFrame(table) is not { } from ? direction
            : sky.Frame is { } to ? direction.Convert(from, to)
            : throw position.Error($"the frame of '{sky.Name}' is unknown", "Give that axis a frame.");
    }

    /// <summary>The mean place of a source's cells: in pixels, slowest first, and on the sky if that has coordinates.</summary>
    public static (double[] Pixel, double? Lon, double? Lat) Of(Source source, AxisInfo axis)
    {
        if (axis.Space is not RegularGrid grid)
        {
            var vectors = source.Cells.Select(part => (part.Share, Vector: axis.Direction(part.Cell).ToVector())).ToArray();
            var mean = SkyPosition.FromVector((
                vectors.Sum(part => part.Share * part.Vector.X), vectors.Sum(part => part.Share * part.Vector.Y), vectors.Sum(part => part.Share * part.Vector.Z)));
            return ([axis.CellAt(mean)], mean.Lon, mean.Lat);
        }

        double[] pixel = [.. grid.Axes.Select((line, dimension) =>
        {
            int IndexOf(int cell) => (dimension < grid.Axes.Count - 1 ? cell / grid.Axes[^1].Length : cell) % line.Length;
            double Wrapped(double offset) => line.Periodic ? offset - line.Length * Math.Floor(offset / line.Length + 0.5) : offset;
            var (first, middle) = (IndexOf(source.Cells[0].Cell), (line.Length - 1) / 2.0);
            var shift = source.Cells.Sum(part => part.Share * Wrapped(IndexOf(part.Cell) - first)) / source.Cells.Sum(part => part.Share);
            return middle + Wrapped(first + shift - middle);
        })];
        return axis.Grid?.ToSky(pixel[1], pixel[0]) is { IsValid: true } direction ? (pixel, direction.Lon, direction.Lat) : (pixel, null, null);
    }
}
