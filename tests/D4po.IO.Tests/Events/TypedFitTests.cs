using D4po.Inference;
using D4po.Model;
using Nifty;

namespace D4po.IO.Tests;

/// <summary>One list whose front photons are three times as sharp as its back ones, on pixels far wider than either.</summary>
public class TypedFitTests
{
    private const int Side = 10, PhotonsOfSource = 40;
    private const double Pixel = 0.5, Front = 0.03, Back = 0.09;

    private static readonly SkyGrid Grid = Files.Sky(Side, Side, Pixel).Grid;

    private static readonly (double X, double Y)[] Sources =
        [.. Enumerable.Range(0, 9).Select(index => (1.3 + 3.1 * (index % 3), 1.6 + 2.9 * (index / 3)))];

    [Test]
    public void TypesLocateSourcesBetterThanOneMeanPsf()
    {
        using var files = new Files();
        var options = Write(files);
        var typed = Located(
            files, options with { Types = [("front", "1", files["front.fits"]), ("back", "1", files["back.fits"])] });
        var mixed = Located(files, options with { Exposure = "2", Psf = files["mean.fits"] });

        // Each photon adds the inverse of its own variance.
        var best = 1 / Math.Sqrt(PhotonsOfSource / 2.0 * (1 / (Front * Front) + 1 / (Back * Back))) / Pixel;
        Assert.That(typed.Average(along => along.Error), Is.EqualTo(best).Within(15).Percent);
        Assert.That(typed.Average(along => along.Error), Is.LessThan(0.92 * mixed.Average(along => along.Error)));
        Assert.That(Math.Sqrt(typed.Average(along => Math.Pow(along.Offset / along.Error, 2))), Is.InRange(0.6, 1.5));
    }

    [Test]
    public void SimulatedCountsDoNotTakeThePlacesOfTheList()
    {
        using var files = new Files();
        var analysis = Analysis.FromEvents([files["list.fits"]], Write(files) with { Psf = files["mean.fits"] });
        var fluxes = analysis.Model.Components.ToDictionary(part => part.Name, part => Field.Constant(part.Domain, 1));
        analysis.WriteSimulation(Simulation.Observe(analysis.Model, fluxes, new(1)), files["drawn"]);

        Assert.That(analysis.Model.Observations[0].Photons, Is.Not.Empty);
        Assert.That(Analysis.Load(files["drawn/model.toml"]).Model.Observations[0].Photons, Is.Null);
    }

    /// <summary>The offset from the truth and the stated error of each source along each axis, in pixels.</summary>
    private static (double Offset, double Error)[] Located(Files files, EventOptions options)
    {
        var analysis = Analysis.FromEvents([files["list.fits"]], options);
        var result = Reconstruction.Run(analysis.Model, new() { Chains = 2, EffectiveSamples = 20 });
        var found = result.Sources.Where(source => source.Probability >= 0.9).ToArray();
        Assert.That(analysis.Warnings, Is.Empty);
        Assert.That(found, Has.Length.EqualTo(Sources.Length));
        Assert.That(found.Average(source => 2 * source.Flux), Is.EqualTo(PhotonsOfSource).Within(15).Percent);
        return [.. Sources.SelectMany(truth =>
        {
            var (place, alongX, alongY) = found.Select(source => source.Position)
                .Single(at => double.Hypot(at.Place.X - truth.X, at.Place.Y - truth.Y) < 0.5);
            return new[] { (place.X - truth.X, alongX), (place.Y - truth.Y, alongY) };
        })];
    }

    private static EventOptions Write(Files files)
    {
        var random = new RandomSource(1);
        double Scatter(int photon) => random.NextNormal() * (photon % 2 == 0 ? Front : Back) / Pixel;
        double Anywhere() => Side * random.NextUniform() - 0.5;
        SkyPosition[] places =
        [
            .. Enumerable.Range(0, 2 * Side * Side).Select(_ => Grid.ToSky(Anywhere(), Anywhere())),
            .. Sources.SelectMany(source => Enumerable.Range(0, PhotonsOfSource)
                .Select(photon => Grid.ToSky(source.X + Scatter(photon), source.Y + Scatter(photon)))),
        ];
        FitsWriter.Write(files["list.fits"], fits => fits.WriteTable(
            "EVENTS",
            [
                new("RA", [.. places.Select(place => place.Lon)]), new("DEC", [.. places.Select(place => place.Lat)]),
                new("EVENT_TYPE", [.. places.Select((_, photon) => 1.0 + photon % 2)], type: NumberType.Int32),
            ],
            [new("TELESCOP", "GLAST")]));
        WritePsf(files["front.fits"], Front);
        WritePsf(files["back.fits"], Back);
        WritePsf(files["mean.fits"], Front, Back);
        return new() { Centre = (83, 22), Width = Side * Pixel, PixelSize = Pixel };
    }

    /// <summary>An even mixture of Gaussians.</summary>
    private static void WritePsf(string path, params double[] widths) => FitsWriter.Write(path, fits =>
    {
        double[] radii = [.. Enumerable.Range(0, 250).Select(step => step / 500.0)];
        double Density(double radius) => widths.Sum(width => Math.Exp(-Math.Pow(radius / width, 2) / 2) / (width * width));
        fits.WriteTable(
            "PSF", [new("Energy", [1e3], "MeV"), new("Psf", new NumericArray([1, radii.Length], [.. radii.Select(Density)]))]);
        fits.WriteTable("THETA", [new("Theta", radii, "deg")]);
    });
}
