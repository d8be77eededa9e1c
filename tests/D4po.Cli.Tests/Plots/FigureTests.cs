using SkiaSharp;

namespace D4po.Cli.Tests;

public class FigureTests
{
    private static readonly RandomSource Random = new(1);

    private static IEnumerable<Domain> Domains =>
    [
        Domain.Scalar, RegularGrid.Open([1]), RegularGrid.Open([50]), RegularGrid.Open([1, 1]), RegularGrid.Open([3, 5000]),
        new Unstructured(3, 4, 5), RegularGrid.Open([3]) * RegularGrid.Open([8, 9]) * RegularGrid.Open([2]),
        RegularGrid.Open([2]) * new HealpixSphere(3), new GaussLegendreSphere(7), RegularGrid.Open([8, 8]).Harmonic,
        PowerBands.Natural(RegularGrid.Open([1]).Harmonic), PowerBands.Natural(new HealpixSphere(4).Harmonic),
    ];

    [TestCaseSource(nameof(Domains))]
    public void Any_field_gives_a_picture(Domain domain)
    {
        using var picture = SKBitmap.Decode(Figure.Of(Random.Normal(domain), new() { Scale = Scale.Log }).ToPng());

        Assert.That(picture.Pixels.Distinct().Count(), Is.GreaterThan(10));
    }

    [Test]
    public void Values_without_a_range_give_a_picture(
        [Values(0, double.NaN, double.PositiveInfinity, -1e300)] double value, [Values] Scale scale)
    {
        var (line, options) = (Field.Constant(new Unstructured(4), value), new PlotOptions { Scale = scale });
        Figure[] figures = [Figure.Curve(line, line, line, options), Figure.Of(line.As(new Unstructured(2, 2)), options),
            Figure.Scatter(line, line, options)];

        Assert.That(figures.Select(figure => figure.ToPng()[1..4]), Is.All.EqualTo("PNG"u8.ToArray()));
    }

    [Test]
    public void The_first_row_is_at_the_bottom_and_NaN_is_grey()
    {
        var field = new Field(RegularGrid.Open([2, 2]), [1, -1, double.NaN, 0]);
        using var picture = SKBitmap.Decode(Figure.Of(field, new() { Scale = Scale.Diverging }).ToPng());
        var (lowerLeft, lowerRight, upperLeft) =
            (picture.GetPixel(200, 600), picture.GetPixel(600, 600), picture.GetPixel(200, 200));

        Assert.That(lowerLeft.Red, Is.GreaterThan(2 * lowerLeft.Blue));
        Assert.That(lowerRight.Blue, Is.GreaterThan(2 * lowerRight.Red));
        Assert.That(upperLeft, Is.EqualTo(new SKColor(180, 180, 180)));
    }

    [Test]
    public void A_title_is_drawn_in_the_built_in_font()
    {
        using var picture = SKBitmap.Decode(Figure.Of(new Field(new Unstructured(3)), new() { Title = "σ² of γ rays" }).ToPng());

        Assert.That(picture.Pixels.Take(35 * picture.Width).Count(pixel => pixel.Red < 100), Is.GreaterThan(80));
        Assert.That(ScottPlot.Fonts.GetTypeface(Graphics.Font, ScottPlot.FontWeight.Normal, default,
            ScottPlot.FontSpacing.Normal).GlyphCount, Is.InRange(300, 700));
    }

    [Test]
    public void A_single_bright_cell_survives_shrinking()
    {
        var values = new double[100 * 100];
        values[1234] = 1;

        var colours = new Raster(values, 100, 100, new(0, 1, Scale.Linear)).Colours(7, 7);

        Assert.That(colours.CountBy(colour => colour).Select(group => group.Value), Is.EquivalentTo(new[] { 1, 48 }));
    }

    [Test]
    public void Cubes_are_sliced_or_summed_around_their_plane()
    {
        var cube = Field.From(RegularGrid.Open([2]) * RegularGrid.Open([1, 2]) * RegularGrid.Open([3]), index =>
            index == 0 ? double.NaN : index);

        Assert.That(Plane.Of(cube, 4).ToArray(), Is.EqualTo(new[] { 7, 10 }));
        Assert.That(Plane.Of(cube, null).ToArray(), Is.EqualTo(new[] { 1 + 2 + 6 + 7 + 8, 3 + 4 + 5 + 9 + 10 + 11 }));
        Assert.That(() => Plane.Of(cube, 6), Throws.InstanceOf<ArgumentException>().With.Message.Contains("0 to 5"));
    }

    [Test]
    public void Mollweide_keeps_areas_and_puts_east_on_the_left()
    {
        var sphere = new HealpixSphere(4);
        var pixels = Mollweide.Pixels(sphere);
        var areas = pixels.Where(pixel => pixel >= 0).CountBy(pixel => pixel).Select(group => (double)group.Value).ToArray();

        Assert.That(areas, Has.Length.EqualTo(sphere.Size).And.All.EqualTo(areas.Average()).Within(4).Percent);
        Assert.That(sphere.Direction(pixels[300 * 900 + 225]).Longitude, Is.EqualTo(95).Within(12));
        Assert.That(sphere.Direction(pixels[300 * 900 + 225]).Latitude, Is.EqualTo(25).Within(10));
    }

    [Test]
    public void Ticks_follow_a_longitude_through_zero()
    {
        var ticks = new PlotAxis("l") { Coordinate = x => (370 - 0.1 * x) % 360, Period = 360 }.Ticks(201);

        Assert.That(ticks.Select(tick => tick.Label), Is.EqualTo(new[] { "350", "355", "0", "5", "10" }));
        Assert.That(ticks.Select(tick => tick.Position), Is.EqualTo(new[] { 200, 150, 100, 50, 0 }).Within(1e-6));
    }

    [Test]
    public void Ticks_of_a_logarithmic_axis_are_powers_of_ten()
    {
        var ticks = new PlotAxis("E") { Coordinate = x => Math.Pow(10, x - 5), Log = true }.Ticks(4);

        Assert.That(ticks.Select(tick => tick.Label), Is.EqualTo(new[] { "1e−5", "1e−4", "0.001", "0.01" }));
        Assert.That(ticks.Select(tick => tick.Position), Is.EqualTo(new[] { 0, 1, 2, 3 }).Within(1e-3));
    }

    [Test]
    public void Misuse_is_named()
    {
        var line = new Field(new Unstructured(3));

        Assert.That(() => Figure.Spectrum(line), Throws.ArgumentException.With.Message.Contains("PowerBands"));
        Assert.That(() => Figure.Curve(line, new(new Unstructured(4))), Throws.InstanceOf<DomainMismatchException>());
        Assert.That(() => Figure.Of(line, new() { Scale = Scale.Log, Range = (0, 1) }),
            Throws.ArgumentException.With.Message.Contains("positive"));
        Assert.That(() => Figure.Of(Field.Join(("a", line))), Throws.ArgumentException.With.Message.Contains("named part"));
    }
}
