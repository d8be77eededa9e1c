using ScottPlot;
using ScottPlot.TickGenerators;
using SkiaSharp;

namespace Nifty.Plots;

/// <summary>A data area of a fixed size in pixels, so that cells keep their shape, with margins for the labels.</summary>
internal sealed record Sheet(int Width, int Height, string Title, Action<Plot> Draw)
{
    private const int Left = 85, Bottom = 58, Top = 40;

    public int Right { get; init; } = 30;

    public static void Label(IAxis axis, string label, IEnumerable<(double Position, string Label)> ticks)
    {
        var manual = new NumericManual();
        foreach (var (position, text) in ticks)
        {
            manual.AddMajor(position, text);
        }

        axis.TickGenerator = manual;
        (axis.Label.Text, axis.Label.FontName, axis.Label.FontSize, axis.Label.Bold) = (label, Graphics.Font, 14, false);
        (axis.TickLabelStyle.FontName, axis.TickLabelStyle.FontSize) = (Graphics.Font, 12);
    }

    public byte[] ToPng()
    {
        using var plot = new Plot();
        plot.Layout.Fixed(new PixelPadding(Left, Right, Bottom, Top));
        var title = plot.Axes.Title.Label;
        (title.Text, title.FontName, title.FontSize, title.Bold) = (Title, Graphics.Font, 16, false);
        plot.Legend.FontName = Graphics.Font;
        Draw(plot);

        var (width, height) = (Left + Width + Right, Top + Height + Bottom);
        using var surface = SKSurface.Create(new SKImageInfo(width, height, SKColorType.Rgba8888, SKAlphaType.Opaque));
        plot.Render(surface.Canvas, width, height);

        // Skia's default tries every filter on every row, which takes several times as long as the drawing.
        using var pixels = surface.PeekPixels();
        using var png = pixels.Encode(new SKPngEncoderOptions(SKPngEncoderFilterFlags.Sub, zLibLevel: 2));
        return png?.ToArray() ?? throw new InvalidOperationException("The figure could not be encoded as PNG.");
    }
}
