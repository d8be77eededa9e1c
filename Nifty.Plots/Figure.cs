using ScottPlot;

namespace Nifty.Plots;

/// <summary>
/// A picture, ready to be saved: <c>Figure.Of(field).Save("field.png")</c>. Figures can be drawn on several threads at once.
/// </summary>
public sealed class Figure
{
    private readonly Sheet sheet;

    private Figure(Sheet sheet) => this.sheet = sheet;

    /// <summary>
    /// Any field: a Mollweide map if a factor is a sphere, a curve if it has one axis, else an image of a two-dimensional factor
    /// or of the last two axes, with the first row at the bottom. Other axes are summed or sliced. NaN is grey.
    /// </summary>
    public static Figure Of(Field field, PlotOptions? options = null)
    {
        options ??= new();
        if (field.Domain is PowerBands)
        {
            return Spectrum(field, options: options);
        }

        var plane = Plane.Of(field, options.Slice);
        return plane.Domain switch
        {
            SphericalSpace => new(Mollweide.Map(plane, options)),
            { Shape: [var rows, var columns] } => new(Images.Flat(plane.ToArray(), rows, columns, options)),
            _ => Curve(plane, options: options),
        };
    }

    /// <summary>
    /// A light curve or any other profile, with a band of one standard deviation and the truth if they are given.
    /// </summary>
    public static Figure Curve(Field mean, Field? standardDeviation = null, Field? truth = null, PlotOptions? options = null)
    {
        RequireAlike(mean, standardDeviation, truth);
        return new(Charts.Curve(mean, standardDeviation, truth, options ?? new()));
    }

    /// <summary>A power spectrum on logarithmic axes, without the zero mode.</summary>
    /// <param name="power">A field on <see cref="PowerBands"/>.</param>
    /// <param name="logStandardDeviation">The standard deviation of the natural logarithm of the power, drawn as a band.</param>
    /// <param name="truth">The true power as a function of k.</param>
    public static Figure Spectrum(
        Field power, Field? logStandardDeviation = null, Func<double, double>? truth = null, PlotOptions? options = null)
    {
        RequireAlike(power, logStandardDeviation);
        return power.Domain is PowerBands bands
            ? new(Charts.Spectrum(bands, power, logStandardDeviation, truth, options ?? new()))
            : throw new ArgumentException($"A spectrum lives on PowerBands, not on {power.Domain}.", nameof(power));
    }

    /// <summary>How often each estimate occurs with each true value, with the line on which they agree.</summary>
    public static Figure Scatter(Field truth, Field estimate, PlotOptions? options = null)
    {
        RequireAlike(truth, estimate);
        return new(Images.Scatter(truth, estimate, options ?? new()));
    }

    /// <summary>
    /// This figure with your own additions. Cell centres lie at whole numbers, and the range of values spans 0 to 1.
    /// </summary>
    public Figure With(Action<Plot> draw) => new(sheet with { Draw = sheet.Draw + draw });

    /// <summary>Writes a PNG file.</summary>
    /// <exception cref="PlatformNotSupportedException">The graphics library does not load on this machine.</exception>
    public void Save(string path) => File.WriteAllBytes(path, ToPng());

    /// <summary>The bytes of a PNG file.</summary>
    /// <exception cref="PlatformNotSupportedException">The graphics library does not load on this machine.</exception>
    public byte[] ToPng()
    {
        Graphics.Require();
        return sheet.ToPng();
    }

    private static void RequireAlike(Field first, params Field?[] others)
    {
        foreach (var other in others.OfType<Field>())
        {
            first.Domain.Require(other.Domain, "plot these fields together");
        }
    }
}
