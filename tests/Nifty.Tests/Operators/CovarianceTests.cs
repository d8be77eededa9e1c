using static Nifty.Tests.Reference;

namespace Nifty.Tests.Operators;

public class CovarianceTests
{
    private static readonly RegularGrid Ring = RegularGrid.Periodic([6], 0.5), Line = RegularGrid.Open([4], 2);

    [Test]
    public void A_model_means_the_same_at_any_resolution([Values(64, 101, 256)] int cells, [Values] bool periodic)
    {
        // The spectrum of the covariance 3 exp(−r² / 2).
        var grid = new RegularGrid(new GridAxis(cells, 20.0 / cells, periodic));
        var covariance = new ProductCovariance(grid, k => 3 * Math.Sqrt(2 * Math.PI) * Math.Exp(-2 * Math.Pow(Math.PI * k, 2)));
        var expected = Field.From(grid, cell => 3 * Math.Exp(-Math.Pow((cell - cells / 2) * 20.0 / cells, 2) / 2));
        AssertClose(covariance * new Field(grid) { [cells / 2] = 1 }, expected, 1e-10);
    }

    [Test]
    public void A_product_covariance_is_the_Kronecker_product()
    {
        var variances = new Field(new Unstructured(2), [2, 5]);
        var covariance = new ProductCovariance(
            Ring * variances.Domain, PowerBands.Natural(Ring.Harmonic).Evaluate(Falling), variances);
        var dense = new ProductCovariance(Ring, Falling).Matrix().KroneckerProduct(new DiagonalOperator(variances).Matrix());
        AssertClose(covariance.Matrix(), dense);
        AssertClose((covariance.Amplitude * covariance.Amplitude.Adjoint).Matrix(), dense);
        AssertSamplesHave(covariance, dense);
        AssertSamplesHave(covariance.Inverse, dense.Inverse());
        Checks.Inverse(covariance);
        Checks.Metric(Likelihoods.Gaussian(new(covariance.Domain), covariance.Inverse), new(covariance.Domain));
    }

    [Test]
    public void The_Wiener_filter_agrees_with_dense_algebra([Values] bool whiteNoise)
    {
        var random = new RandomSource(1);
        var prior = new ProductCovariance(Ring * Line, Falling, Falling);
        var blur = new DenseMatrix(Ring, Ring, RandomMatrix(random, 6, 6).ToRowMajorArray()).On(prior.Domain, 0);
        var response = new Mask(random.Signs(prior.Domain) + 1) * blur * new DiagonalOperator(random.Uniform(prior.Domain));
        LinearOperator noise =
            whiteNoise ? new ScalingOperator(response.Target, 0.1) : new DiagonalOperator(random.Uniform(response.Target));
        var data = response * prior.Sample(random) + noise.Sample(random);

        var curvature = response.Adjoint * noise.Inverse * response + prior.Inverse;
        var mean = curvature.Solve(response.Adjoint * noise.Inverse * data).Value;

        var (r, s) = (response.Matrix(), prior.Matrix());
        var gain = s * r.Transpose() * (r * s * r.Transpose() + noise.Matrix()).Inverse();
        AssertClose(mean, new(prior.Domain, (gain * data.Vector()).ToArray()), 1e-6);
        AssertSamplesHave(curvature.InverseBy(new()), s - gain * r * s, count: 200);
    }

    [Test]
    public void Analysis_recovers_each_factors_spectrum([Range(0, 1)] int factor)
    {
        var (random, prior) = (new RandomSource(2), new ProductCovariance(Ring * Line, Falling, Falling));
        var (space, other) = factor == 0 ? (Ring, Line) : (Line, Ring);
        var bands = PowerBands.Natural(space.Harmonic);
        var mean = Enumerable.Range(0, 1000)
            .Select(_ => PowerSpectrum.Analyze(prior.Sample(random), bands)).Aggregate((a, b) => a + b) / 1000;
        var otherVariance = other.Harmonic.ModeLengths.ToArray().Sum(Falling) / other.Volume;
        Assert.That(mean.ToArray(), Is.EqualTo((otherVariance * bands.Evaluate(Falling)).ToArray()).Within(12).Percent);
    }

    [Test]
    public void On_the_sphere_each_multipole_adds_its_share_of_variance()
    {
        var covariance = new ProductCovariance(new HealpixSphere(2, lMax: 3), Falling);
        var variance = Enumerable.Range(0, 4).Sum(l => (2 * l + 1) * Falling(l)) / (4 * Math.PI);
        Assert.That(covariance.Matrix().Diagonal(), Is.All.EqualTo(variance).Within(1e-12));
        Assert.That(() => covariance.Inverse, Throws.Exception.Message.Contains("Amplitude"));
    }

    [Test]
    public void Bad_spectra_are_refused()
    {
        Assert.That(() => new ProductCovariance(Ring, k => 1 / k), Throws.ArgumentException.With.Message.Contains("k = 0"));
        Assert.That(
            () => new ProductCovariance(Ring * Line, Falling), Throws.ArgumentException.With.Message.Contains("2 factors"));
        Assert.That(() => new ProductCovariance(Ring, k => k).Inverse, Throws.Exception.Message.Contains("zero power"));
        Assert.Throws<DomainMismatchException>(() => _ = new ProductCovariance(Ring, new Field(Line.Harmonic)));
        Assert.That(() => PowerSpectrum.Analyze(new(Ring * Ring), PowerBands.Natural(Ring.Harmonic)),
            Throws.Exception.Message.Contains("Say which"));
    }

    private static double Falling(double k) => 2 / (1 + 9 * k * k);
}
