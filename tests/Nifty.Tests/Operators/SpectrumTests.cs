using static Nifty.Tests.Reference;

namespace Nifty.Tests.Operators;

public class SpectrumTests
{
    [TestCase(1, 90, 1)]
    [TestCase(3, 90, 1)]
    [TestCase(2, 90, 5)]
    [TestCase(50, 4, 1)]
    public void Band_projection_sums_the_modes_of_each_band(int outer, int side, int inner)
    {
        var bands = PowerBands.Logarithmic(RegularGrid.Periodic([side, side + 1]).Harmonic, 12);
        var (before, after) =
            (new RandomSource(1).Normal(new Unstructured(outer)), new RandomSource(2).Normal(new Unstructured(inner)));
        var lengths = Field.Outer(before, new Field(bands.Harmonic, bands.Harmonic.ModeLengths), after);
        var op = new BandProjection(bands).On(lengths.Domain, 1);
        AssertClose(
            op * lengths, Field.Outer(before, Field.From(bands, band => bands.Centres[band] * bands.ModeCounts[band]), after));
        AssertConsistent(op);
        AssertSameBitsOnAnyThreads(() => op.Adjoint * (op * lengths));
    }

    [Test]
    public void Synthesis_of_a_product_is_the_Kronecker_product()
    {
        var (open, periodic) = (RegularGrid.Open([3], 0.5), RegularGrid.Periodic([2, 3], 2));
        var product = open * new Unstructured(2) * periodic;
        var op = Harmonics.Synthesis(product);
        Assert.That((op.Domain, op.Target), Is.EqualTo((open.Harmonic * new Unstructured(2) * periodic.Harmonic, product)));
        AssertClose(op.Matrix(), open.Synthesis.Matrix().KroneckerProduct(Eye(2)).KroneckerProduct(periodic.Synthesis.Matrix()));
        Checks.Inverse(op);
    }

    [Test]
    public void Smoothness_is_the_integral_of_squared_curvature()
    {
        var bands = PowerBands.Natural(RegularGrid.Periodic([400]).Harmonic);
        var op = new LogSmoothness(bands);
        double Roughness(Func<double, double> tau) =>
            Math.Pow((op * bands.Evaluate(k => k == 0 ? 99 : tau(Math.Log(k)))).Norm(), 2);

        Assert.That(Roughness(x => 3 - 2 * x), Is.Zero.Within(1e-18));
        Assert.That(Roughness(x => x * x), Is.EqualTo(4 * Math.Log(Math.Sqrt(199 * 200 / 2.0))).Within(1e-8));
        AssertConsistent(op);
    }

    [Test]
    public void Too_few_bands_have_no_roughness([Range(1, 3)] int length)
    {
        var op = new LogSmoothness(PowerBands.Natural(RegularGrid.Open([length]).Harmonic));
        Assert.That(op.Target.Size, Is.Zero);
        AssertConsistent(op);
    }
}
