namespace D4po.Tests;

public class InstrumentTests
{
    [Test]
    public void AGaussianFallsToHalfAtHalfItsWidth()
    {
        var kernel = PointSpread.Gaussian(0, 4);
        Assert.That(kernel.Domain.Shape, Is.EqualTo(new[] { 1, 25 }));
        Assert.That(new[] { kernel.Sum(), kernel[14] / kernel[12] }, Is.EqualTo(new[] { 1, 0.5 }).Within(1e-14));
    }

    [TestCase(0.002, 0.1)]
    [TestCase(0.06, 0.1)]
    [TestCase(0.3, 0.1)]
    [TestCase(0.2, 0.04)]
    public void ARadialKernelIntegratesOverBothPixels(double sigma, double width)
    {
        var kernel = PointSpread.Radial(
            new(new(99, 0.1), new(99, width)), r => Math.Exp(-r * r / sigma / sigma / 2), 8 * sigma, 1 - 1e-9);

        // A Gaussian separates, so each axis is a double integral over a sending and a receiving interval.
        Field Line(int taps, double step) => Field.From(new Unstructured(taps), tap => Enumerable.Range(0, 20_000)
            .Select(i => (i + 0.5) / 10_000 - 1)
            .Sum(u => (1 - Math.Abs(u)) * Math.Exp(-Math.Pow((tap - taps / 2 + u) * step / sigma, 2) / 2)));
        var exact = Field.Outer(Line(kernel.Domain.Shape[0], 0.1), Line(kernel.Domain.Shape[1], width));
        Assert.That(kernel.ToArray(), Is.EqualTo((exact / exact.Sum()).ToArray()).Within(5e-4 * kernel.Max()));
    }

    [Test]
    public void ARadialKernelEndsWithItsPhotonsOrWithTheImage()
    {
        // 99.5 % of a Gaussian's photons lie within 3.26 sigma.
        var kernel = PointSpread.Radial(new(new(4), new(100)), r => Math.Exp(-r * r / 50), 90);
        Assert.That(kernel.Domain.Shape, Is.EqualTo(new[] { 7, 35 }));
        Assert.That(kernel.Sum(), Is.EqualTo(1).Within(1e-14));
    }

    [Test]
    public void AVaryingPsfKeepsPhotonsAndIsExactAtItsAnchors()
    {
        var sky = RegularGrid.Periodic([12, 15]);
        var psfs = Enumerable.Range(0, 6).Select(k => (Position: new double[] { 2 + 7 * (k / 3), 1 + 6 * (k % 3) },
            Psf: (LinearOperator)new Convolution(sky, PointSpread.Gaussian(1 + 0.2 * k, 1.5)))).ToArray();
        var varying = PointSpread.Varying(psfs);
        Checks.Adjoint(varying);
        Checks.Column(varying);
        Assert.That((varying.Adjoint * Field.Constant(sky, 1)).ToArray(), Is.All.EqualTo(1).Within(1e-12));
        var source = new Field(sky) { [9 * 15 + 7] = 1 };
        Assert.That((varying * source - psfs[4].Psf * source).Norm(), Is.LessThan(1e-12));
    }

    [Test]
    public void RebinningSharesByOverlap()
    {
        var rebin = Rebinning.Between(new Unstructured(2), [0, 2, 6], new Unstructured(3), [-1, 1, 3, 5]);
        Assert.That(rebin.ToDense(), Is.EqualTo(new[,] { { 0.5, 0 }, { 0.5, 0.25 }, { 0, 0.5 } }));
        Assert.Throws<ArgumentException>(() => Rebinning.Between(new Unstructured(2), [0, 2, 2], new Unstructured(1), [0, 1]));
    }

    [TestCase(0)]
    [TestCase(1e-6)]
    [TestCase(0.5)]
    [TestCase(Math.PI)]
    public void RebinningAnImageKeepsPhotonsAndAnEvenSkyEven(double angle)
    {
        var (from, to) = (new Unstructured(21, 21), new Unstructured(41, 41));
        var (sin, cos) = Math.SinCos(angle);
        var rebin = Rebinning.Between(
            from, to, (y, x) => (20.3 + 1.1 * (cos * (y - 10) - sin * (x - 10)), 20 + 1.1 * (sin * (y - 10) + cos * (x - 10))));
        var image = rebin * Field.Constant(from, 1.21);
        Assert.That(image.Sum(), Is.EqualTo(1.21 * from.Size).Within(1e-6));
        Assert.That(
            Enumerable.Range(0, 100).Select(i => image[(15 + i / 10) * 41 + 15 + i % 10]), Is.All.EqualTo(1).Within(1e-8));
    }

    [Test]
    public void ADispersionScattersTheLogarithmOfEnergy()
    {
        double[] edges = [.. Enumerable.Range(0, 202).Select(edge => Math.Exp(0.01 * (edge - 100.5)))];
        var (line, bands) = (new Unstructured(1), new Unstructured(201));
        var measured = EnergyDispersion.Gaussian(line, [Math.Exp(-0.15), Math.Exp(0.15)], bands, edges,
            0.1) * Field.Constant(line, 1);
        var variance = measured.Dot(Field.From(bands, band => Math.Pow(0.01 * (band - 100), 2)));
        Assert.That(new[] { measured.Sum(), variance }, Is.EqualTo(new[] { 1, 0.01 + 0.09 / 12 + 1e-4 / 12 }).Within(1e-8));
    }

    [Test]
    public void ThePiecesComposeToAResponse()
    {
        var (energy, sky, pixels) = (RegularGrid.Open([3]), RegularGrid.Open([40, 40], 0.05), RegularGrid.Open([20, 20], 0.1));
        double[] edges = [1, 2, 4, 8], cores = [0.08, 0.05, 0.03];
        var exposure = Field.Constant(energy * pixels, 1e3);

        var kernels = cores.Select(core => PointSpread.Radial(sky, r => Math.Pow(1 + r * r / (core * core), -3), radius: 1));
        var psf = new Convolution(energy * sky, PointSpread.Stack([.. kernels]), perCellAxes: 0);
        var binning = Rebinning.Between(sky, pixels, (y, x) => (y / 2 - 0.25, x / 2 - 0.25)).On(energy * sky, 1);
        var dispersion = EnergyDispersion.Gaussian(energy, edges, energy, edges, resolution: 0.1).On(energy * pixels, 0);
        var response = dispersion * new DiagonalOperator(exposure) * binning * psf;

        Checks.Adjoint(response);
        Checks.Column(response);
        Assert.That((response * new Field(energy * sky) { [1600 + 820] = 1 }).Sum(), Is.EqualTo(1e3).Within(1e-6));
    }
}
