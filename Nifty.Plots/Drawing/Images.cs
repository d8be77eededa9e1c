using System.Runtime.InteropServices;
using ScottPlot;
using SkiaSharp;

namespace Nifty.Plots;

/// <summary>Arrays as colours, with a colour bar.</summary>
internal static class Images
{
    private const int UsualSide = 640, LongestSide = 2048, BarMargin = 130;

    public static Sheet Flat(double[] values, int rows, int columns, PlotOptions options)
    {
        // Whole pixels for each cell; a strip, such as 8 bands by 500 times, is stretched.
        var zoom = Math.Max(1, (int)Math.Round((double)UsualSide / Math.Max(rows, columns)));
        var shrink = (Math.Max(rows, columns) - 1) / LongestSide + 1;
        int Side(int cells) => cells * zoom / shrink is >= UsualSide / 4 and var side ? side : UsualSide / 2;
        var range = ValueRange.For(options, values);
        var extent = new CoordinateRect(-0.5, columns - 0.5, -0.5, rows - 0.5);
        return Coloured(Side(columns), Side(rows), options, range, extent, () => new Raster(values, rows, columns, range), plot =>
        {
            Sheet.Label(plot.Axes.Bottom, options.X.Label, options.X.Ticks(columns));
            Sheet.Label(plot.Axes.Left, options.Y.Label, options.Y.Ticks(rows));
        });
    }

    public static Sheet Scatter(Field truth, Field estimate, PlotOptions options)
    {
        const int bins = 120;
        var range = ValueRange.For(options, [.. truth.Values, .. estimate.Values]);
        var counts = new double[bins * bins];
        int Bin(double value) => (int)Math.Clamp(range.Fraction(value) * bins, 0, bins - 1);
        for (var index = 0; index < truth.Size; index++)
        {
            counts[Bin(estimate[index]) * bins + Bin(truth[index])] += double.IsNaN(truth[index] + estimate[index]) ? 0 : 1;
        }

        var density = ValueRange.Of(counts, Scale.Log);
        Raster Paint() => new(counts, bins, bins, density) { IsBlank = cell => counts[cell] == 0 };
        return Coloured(4 * bins, 4 * bins, options with { ValueLabel = "cells" }, density, new(0, 1, 0, 1), Paint, plot =>
        {
            plot.Add.Line(0, 0, 1, 1).Color = Colors.Crimson;
            Sheet.Label(plot.Axes.Bottom, $"true {options.ValueLabel}", range.Ticks());
            Sheet.Label(plot.Axes.Left, $"estimated {options.ValueLabel}", range.Ticks());
        });
    }

    public static Sheet Coloured(
        int width, int height, PlotOptions options, ValueRange range, CoordinateRect extent, Func<Raster> paint,
            Action<Plot> decorate) =>
        new(width, height, options.Title, plot =>
        {
            var raster = paint();
            plot.Add.Plottable(raster);
            plot.HideGrid();
            var bar = plot.Add.ColorBar(raster);
            bar.Width = 16;
            Sheet.Label(bar.Axis, options.ValueLabel, range.Ticks());
            decorate(plot);
            plot.Axes.SetLimits(extent.Left, extent.Right, extent.Bottom, extent.Top);
        })
        { Right = BarMargin };
}

/// <summary>Cells that fill the data area. Where several share a pixel the strongest shows, so no point source is lost.</summary>
internal sealed class Raster(double[] values, int rows, int columns, ValueRange range) : IPlottable, IHasColorAxis
{
    private const uint Grey = 0xFFB4B4B4, White = 0xFFFFFFFF;

    public Func<int, bool>? IsBlank { get; init; }

    public IColormap Colormap { get; set; } = range.Scale == Scale.Diverging
        ? new ScottPlot.Colormaps.CustomInterpolated(
            [new(20, 60, 140), new(110, 170, 215), new(247, 247, 247), new(240, 140, 100), new(150, 15, 35)])
        : new ScottPlot.Colormaps.Inferno();

    public bool IsVisible { get; set; } = true;

    public IAxes Axes { get; set; } = new ScottPlot.Axes();

    public IEnumerable<LegendItem> LegendItems => [];

    public AxisLimits GetAxisLimits() => AxisLimits.NoLimits;

    public ScottPlot.Range GetRange() => new(0, 1);

    public void Render(RenderPack rp)
    {
        var (width, height) = (Math.Min(columns, (int)rp.DataRect.Width), Math.Min(rows, (int)rp.DataRect.Height));
        var info = new SKImageInfo(width, height, SKColorType.Bgra8888, SKAlphaType.Opaque);
        using var image = SKImage.FromPixelCopy(info, MemoryMarshal.AsBytes<uint>(Colours(width, height)));
        rp.Canvas.DrawImage(image, rp.DataRect.ToSKRect(), new SKSamplingOptions(SKFilterMode.Nearest));
    }

    /// <summary>The pixels from the top row down.</summary>
    public uint[] Colours(int width, int height)
    {
        var strongest = new int[width * height];
        Array.Fill(strongest, -1);
        for (var row = 0; row < rows; row++)
        {
            var line = strongest.AsSpan((height - 1 - (int)((long)row * height / rows)) * width);
            for (var (column, cell) = (0, row * columns); column < columns; column++, cell++)
            {
                ref var best = ref line[(int)((long)column * width / columns)];
                best = best < 0 || double.IsNaN(values[best]) || Math.Abs(values[cell]) > Math.Abs(values[best]) ? cell : best;
            }
        }

        var palette = Enumerable.Range(0, 256).Select(level => Colormap.GetColor(level / 255.0).ARGB).ToArray();
        return Array.ConvertAll(strongest, cell => IsBlank?.Invoke(cell) == true ? White
            : double.IsNaN(values[cell]) ? Grey
            : palette[(int)Math.Clamp(range.Fraction(values[cell]) * 256, 0, 255)]);
    }
}
