namespace D4po.Tests.Emitters;

/// <summary>Counts on a HEALPix sphere whose pixels, of 1.5°, resolve the PSF.</summary>
public class LitPixelTests
{
    private const double Exposure = 3, Degrees = 1.8;

    private static readonly HealpixSphere Sphere = new(40);
    private static readonly SkyGeometry Geometry = SkyGeometry.Of(Sphere, 1);

    [Test]
    public void APointsImprintIsThePsfOverEachPixel([Values(3, 40, 88)] double latitude)
    {
        var (place, random) = (new SkyPoint(359.7, latitude), new RandomSource(1));
        var landed = Enumerable.Range(0, 400_000).CountBy(_ => Land(place, random)).ToDictionary();
        double[] shares = [.. landed.Values.OrderDescending().Take(20).Select(count => count / 4e5)];
        var (imprint, sky) = Shine(new(EmitterKind.Point, place, 1, 0));
        var weights = imprint.Taps.ToArray().Select(tap => tap.Weight / Exposure).OrderDescending().Take(20);

        Assert.That(sky.Detail, Is.TypeOf<EventDetail>());
        Assert.That(weights, Is.EqualTo(shares).Within(0.03 * shares[0]));
        Assert.That(imprint.Totals[0], Is.EqualTo(Exposure).Within(0.3).Percent);
    }

    /// <summary>With a photon in every pixel, the taps must add up to the total, also around a good part of the sphere.</summary>
    [Test]
    public void AnImprintKeepsItsPhotons([Values(0, 5, 50)] double length)
    {
        var emitter = new Emitter(length > 0 ? EmitterKind.Ridge : EmitterKind.Point, new(10, 35), 1, 0);
        var (imprint, _) = Shine(length > 0 ? emitter with { Width = 1, Length = length, Angle = 1 } : emitter);

        Assert.That(imprint.Taps.ToArray().Sum(tap => tap.Weight), Is.EqualTo(imprint.Totals[0]).Within(0.3).Percent);
    }

    [Test]
    public void BrightAndFaintSourcesGetHonestPlacesAndFluxes()
    {
        (SkyPoint Place, int Photons)[] truths = [(new(0.2, -3), 5000), (new(140, 70), 300), (new(250, -41), 60)];
        var random = new RandomSource(2);
        var counts = random.Poisson(Field.Constant(Sphere, 0.2));
        foreach (var (place, photons) in truths)
        {
            Enumerable.Range(0, photons).ToList().ForEach(_ => counts[Land(place, random)]++);
        }

        var result = Reconstruction.Run(Model(counts));
        var confident = result.Sources.Where(source => source.Probability >= 0.9).ToArray();

        Assert.That(result.Diagnostics.Converged, result.Diagnostics.Reason);
        Assert.That(result.Diagnostics.PredictiveProbability, Is.GreaterThan(0.01));
        Assert.That(result.Expected["data"].Sum(), Is.EqualTo(counts.Sum()).Within(1).Percent);
        Assert.That(confident, Has.Length.EqualTo(truths.Length));
        foreach (var (source, (place, photons)) in confident.Zip(truths))
        {
            var (error, least) = (source.Position.XStandardDeviation, Degrees / Math.Sqrt(photons));
            var offset = Math.Sqrt(Geometry.SquaredDistance(source.Position.Place, place)) * Geometry.UnitsPerPixel;
            Assert.That(error, Is.InRange(0.6 * least, 2 * least));
            Assert.That(offset, Is.LessThan(4 * error));
            Assert.That(source.Flux * Exposure, Is.EqualTo(photons).Within(1.5 * Math.Sqrt(photons)));
        }
    }

    [Test]
    public void OtherBeamsAndExactChainsKeepTheResponse()
    {
        var counts = Field.Constant(Sphere, 1);

        Assert.That(Detail.Of(Model(counts, angle => Math.Pow(1 + angle * angle / 9, -2.5)), new(), null), Is.Not.Null, "King");
        Assert.That(Detail.Of(Model(counts, angle => Math.Exp(-2 * angle * angle)), new(), null), Is.Null, "narrow");
        Assert.That(Detail.Of(Model(counts, angle => angle == 0 ? 1 : 0), new(), null), Is.Null, "no width");
        Assert.That(Detail.Of(Model(counts, angle => angle < 4 ? 1 : 0), new(), null), Is.Null, "flat top");
        Assert.That(Detail.Of(Model(counts), new() { Method = Method.Nuts }, null), Is.Null);
    }

    private static int Land(SkyPoint place, RandomSource random) => Geometry.CellOf(Geometry.Moved(
        place, Degrees / Geometry.UnitsPerPixel * random.NextNormal(), Degrees / Geometry.UnitsPerPixel * random.NextNormal()));

    private static (Imprint, EmitterSky) Shine(Emitter emitter)
    {
        var sky = new RunContext(Model(Field.Constant(Sphere, 1)), new(), default).Emitters;
        return (Sight.Of(sky, [default]).Shine(emitter, false, new(), new(1)), sky);
    }

    private static PhotonModel Model(Field counts, Func<double, double> profile = null)
    {
        var sky = new Axis("sky", Sphere);
        Component[] components = [new CorrelatedComponent("diffuse", sky), new PointSourceComponent("points", "sky", sky)];
        var beam = new SphericalBeam(Sphere, (_, angle) => profile?.Invoke(angle) ?? Math.Exp(-Math.Pow(angle / Degrees, 2) / 2));
        return new(components, new Instrument(sky).Blurring(beam, "sky").Exposing(Exposure).Observe("data", counts, components));
    }
}
