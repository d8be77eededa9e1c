namespace D4po.Tests.Emitters;

public class OpticsTests
{
    private static readonly Emitter[] OneOfEach =
    [
        new(EmitterKind.Point, new(12.3, 1.6), 40, 0),
        new(EmitterKind.Blob, new(20.7, 9.2), 70, 1) { Width = 2.5, Elongation = 0.4, Angle = 0.6, Flatness = 0.5 },
        new(EmitterKind.Ridge, new(10.1, 20.4), 90, 2) { Width = 0.8, Length = 14, Angle = 2, Curvature = 0.05 },
    ];

    [Test]
    public void APlacementHasItsAdjointAndKeepsTheFlux()
    {
        var placement = new Placement(SkyOf(new Picture(32, 1).Model()).Emitters!, OneOfEach[1..], 3, coarsest: 1);

        Checks.Adjoint(placement);
        Assert.That((placement * Field.Constant(placement.Domain, 1)).Sum(), Is.EqualTo(160).Within(1e-3));
    }

    [Test]
    public void APointBetweenPixelsHasTheImageOfThePsfThere()
    {
        var picture = new Picture(32, 0, (15.35, 16.8, 1000, 0));
        var context = SkyOf(picture.Model());
        var placement = new Placement(context.Emitters!, [new(EmitterKind.Point, new(15.35, 16.8), 1000, 0)], 1, 1);
        var image = Image(context.Model, placement);

        Assert.That(Toy.Error(image, picture.Expected()), Is.LessThan(0.005));
    }

    /// <summary>The stamps' fast path against the response itself, also at an edge and under a corrected PSF.</summary>
    [Test]
    public void AnImprintIsTheResponseAtThePhotons([Range(0, 2)] int which, [Values] bool corrected)
    {
        var context = SkyOf(new Picture(32, 0.7).Model());
        var (sky, emitter) = (context.Emitters!, OneOfEach[which] with { Amplitude = 1, Slot = 0 });
        PsfCorrection[] corrections = [corrected ? new(0.1, 0.3, 0.2, 0.05, 0.2, -0.3) : default];
        var placement = new Placement(sky, [emitter], 1, sky.CoarsestSampling);
        var exact = Image(sky.Corrected(corrections), placement);

        var imprint = Sight.Of(sky, corrections).Shine(emitter, withWings: true, new(), new(1));
        var atPhotons = new double[sky.Counts.Length];
        foreach (var tap in imprint.Taps)
        {
            atPhotons[tap.Photon] += tap.Weight;
        }

        var photonOfBin = context.Photons.IndicesOf(context.Model.Observations[0]);
        var errors = Enumerable.Range(0, exact.Size).Where(bin => photonOfBin[bin] >= 0)
            .Select(bin => atPhotons[photonOfBin[bin]] - exact[bin]);
        Assert.That(errors.Max(Math.Abs), Is.LessThan(1e-3 * exact.Max()));
        Assert.That(imprint.Totals[0], Is.EqualTo(exact.Sum()).Within(0.01));
    }

    /// <summary>Each band has its own PSF, which is so wide that a broad clump is sampled in every third pixel only.</summary>
    [Test]
    public void AnImprintOfManyBandsIsTheResponseToo([Range(0, 3)] int which, [Values(2, 19)] int bands)
    {
        var (energy, image) = (new Axis("energy", RegularGrid.Open([bands])), new Axis("sky", RegularGrid.Open([32, 32])));
        var (domain, random) = (energy.Space * image.Space, new RandomSource(which));
        var kernels = Field.From(new Unstructured(bands, 21, 21), tap =>
            Math.Exp(-(Math.Pow(tap % 21 - 10, 2) + Math.Pow(tap / 21 % 21 - 10, 2)) / (16 + tap / 441)) / 60);
        var response = new DiagonalOperator(1 + random.Uniform(domain)) * new Convolution(domain, kernels, [0]);
        Component[] parts =
            [new CorrelatedComponent("diffuse", energy, image), new PointSourceComponent("points", "sky", energy, image)];
        var counts = random.Poisson(Field.Constant(domain, 0.4));
        var context = SkyOf(new(parts, new Observation("data", counts).Seeing(response, parts)));
        var emitter = (which < 3 ? OneOfEach[which] : OneOfEach[1] with { Width = 7 }) with { Amplitude = 1, Slot = 0 };
        var exact = Image(context.Model, new(context.Emitters, [emitter], 1, context.Emitters.CoarsestSampling));

        var imprint = Sight.Of(context.Emitters, [default]).Shine(emitter, withWings: true, new(), new(bands));
        var (atPhotons, flat) = (new double[context.Photons.Counts.Length], Enumerable.Repeat(1.0, bands).ToArray());
        var total = imprint.AddTo(atPhotons, 1, flat);
        var wanted = context.Photons.LitBins(context.Model.Observations[0]).Select(bin => exact[bin]);
        Assert.That(atPhotons, Is.EqualTo(wanted).Within(1e-5 * exact.Max()));
        Assert.That(total, Is.EqualTo(exact.Sum()).Within(0.01).Percent);

        var ledger = new Ledger(context.Photons.Counts);
        Array.Fill(ledger.Expected, 0.4);
        var gain =
            context.Photons.Counts.Zip(atPhotons, (count, added) => count * Math.Log(1 + 30 * added / 0.4)).Sum() - 30 * total;
        Assert.That(ledger.WeighAlone(imprint, 30, flat, out _), Is.EqualTo(gain).Within(1e-9));
        ledger.Propose(imprint, 30, flat);
        Assert.That(ledger.Weigh(out _), Is.EqualTo(gain).Within(1e-9));
    }

    [Test]
    public void ABlurAddsItsCovarianceAtAnyWidth([Values(0.3, 2.9, 3.1, 40)] double variance)
    {
        const int Radius = 45, Side = 2 * Radius + 1;
        var given = new Stamp(Radius, [.. Enumerable.Range(0, Side * Side).Select(tap => (float)Math.Exp(-Square(tap) / 8))]);
        var taps = new PsfCorrection { Xx = variance, Yy = 1.5 * variance, Xy = -variance / 3 }.Apply(given, Radius).Taps;
        double Moment(Func<int, int, double> of) =>
            taps.Select((tap, index) => tap * of(index % Side - Radius, index / Side - Radius)).Sum() / given.Total;

        Assert.That(Moment((_, _) => 1), Is.EqualTo(1).Within(1e-4));
        Assert.That(
            new[] { Moment((x, _) => x * x) - 4, Moment((_, y) => y * y) - 4, Moment((x, y) => x * y) },
            Is.EqualTo(new[] { variance, 1.5 * variance, -variance / 3 }).Within(0.2).Percent);

        static double Square(int tap) => Math.Pow(tap % Side - Radius, 2) + Math.Pow(tap / Side - Radius, 2);
    }

    /// <summary>An error of 1 in 10,000 here would push the PSF of a source of 100,000 photons by many σ.</summary>
    [Test]
    public void AStretchChangesNoTotalAwayFromTheEdges([Values(-0.15, 0.05, 0.2)] double logStretch)
    {
        var picture = new Picture(48, 0.7);
        var wings = Field.From(
            new Unstructured(21, 21), tap => Math.Pow(1 + (Math.Pow(tap % 21 - 10, 2) + Math.Pow(tap / 21 - 10, 2)) / 5, -2));
        var observation = picture.Observe("data", 1)
            .Seeing(new Convolution(picture.Sky.Space, wings / wings.Sum()), picture.Points);
        var sky = SkyOf(new([picture.Diffuse, picture.Points], observation)).Emitters!;
        PsfCorrection[] stretched = [new() { LogStretch = logStretch }];
        var point = new Emitter(EmitterKind.Point, new(24, 24), 1, 0);
        var placement = new Placement(sky, [point], 1, 1);
        var exact = Image(sky.Corrected(stretched), placement);

        Assert.That(Sight.Of(sky, stretched).Shine(point, true, new(), new(1)).Totals[0], Is.EqualTo(exact.Sum()).Within(1e-5));
        Assert.That(exact.Sum(), Is.EqualTo(1).Within(0.01));
        Assert.That(exact[24 * 48 + 24 + 11], Is.Zero.Within(1e-12), "The stamp's edge stays where it is.");
    }

    private static Field Image(PhotonModel model, Placement placement) =>
        model.Observations[0].Responses["points"] * (placement * Field.Constant(placement.Domain, 1));

    private static RunContext SkyOf(PhotonModel model) => new(model, new(), default);
}
