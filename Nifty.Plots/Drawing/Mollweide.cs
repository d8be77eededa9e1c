using ScottPlot;

namespace Nifty.Plots;

/// <summary>
/// The sky as astronomers show it, with longitude growing to the left of 0 in the centre. With an auxiliary angle t, a point
/// lies at x = −(lon / 90°) cos t, y = sin t, where 2t + sin 2t = π sin lat.
/// </summary>
internal static class Mollweide
{
    private const int Rows = 450, Columns = 2 * Rows;

    public static Sheet Map(Field field, PlotOptions options)
    {
        var pixels = Pixels((SphericalSpace)field.Domain);
        var values = Array.ConvertAll(pixels, pixel => pixel < 0 ? double.NaN : field[pixel]);
        var range = ValueRange.For(options, field.Values);
        Raster Paint() => new(values, Rows, Columns, range) { IsBlank = cell => pixels[cell] < 0 };
        return Images.Coloured(Columns, Rows, options, range, new(-2, 2, -1, 1), Paint, plot => Graticule(plot, options));
    }

    /// <summary>The sphere's pixel under each of the picture's, from the bottom row up; −1 outside the ellipse.</summary>
    public static int[] Pixels(SphericalSpace sphere)
    {
        var pixels = new int[Rows * Columns];
        for (var row = 0; row < Rows; row++)
        {
            var t = Math.Asin((2 * row + 1.0) / Rows - 1);
            var (pixelAt, scale) = (AlongParallel(sphere, Latitude(t)), -90 / Math.Cos(t));
            for (var column = 0; column < Columns; column++)
            {
                var longitude = scale * ((4 * column + 2.0) / Columns - 2);
                pixels[row * Columns + column] = Math.Abs(longitude) <= 180 ? pixelAt(longitude) : -1;
            }
        }

        return pixels;
    }

    private static double Latitude(double t) => double.RadiansToDegrees(Math.Asin((2 * t + Math.Sin(2 * t)) / Math.PI));

    private static double AuxiliaryAngle(double latitude)
    {
        var (low, high) = (-Math.PI / 2, Math.PI / 2);
        while (high - low > 1e-6)
        {
            (low, high) = Latitude((low + high) / 2) < latitude ? ((low + high) / 2, high) : (low, (low + high) / 2);
        }

        return low;
    }

    private static Func<double, int> AlongParallel(SphericalSpace sphere, double latitude)
    {
        if (sphere is HealpixSphere healpix)
        {
            return longitude => healpix.PixelAt(longitude, latitude);
        }

        var length = sphere.Size / (sphere.LMax + 1);
        var ring = Enumerable.Range(0, sphere.LMax + 1)
            .MinBy(ring => Math.Abs(sphere.Direction(ring * length).Latitude - latitude));
        return longitude => ring * length + (int)Math.Round((longitude + 360) / 360 * length) % length;
    }

    private static void Graticule(Plot plot, PlotOptions options)
    {
        int[] parallels = [-60, -30, 0, 30, 60], meridians = [-120, -60, 0, 60, 120];
        var faint = Colors.Gray.WithAlpha(0.55);
        foreach (var t in parallels.Select(latitude => AuxiliaryAngle(latitude)))
        {
            plot.Add.Line(-2 * Math.Cos(t), Math.Sin(t), 2 * Math.Cos(t), Math.Sin(t)).Color = faint;
        }

        foreach (var longitude in new[] { 0, 60, 120, 180 })
        {
            var meridian = plot.Add.Ellipse(0, 0, longitude / 90.0 + 1e-3, 1);
            (meridian.LineColor, meridian.LineWidth) = (faint, 1);
        }

        Sheet.Label(plot.Axes.Bottom, options.X.Label, meridians.Select(lon => (-lon / 90.0, $"{(lon + 360) % 360}°")));
        Sheet.Label(plot.Axes.Left, options.Y.Label,
            parallels.Select(lat => (Math.Sin(AuxiliaryAngle(lat)), RoundNumbers.Label(lat) + "°")));
        foreach (var axis in plot.Axes.GetAxes())
        {
            axis.FrameLineStyle.Width = 0;
        }
    }
}
