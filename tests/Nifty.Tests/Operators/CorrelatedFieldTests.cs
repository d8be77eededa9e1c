using static Nifty.Tests.Reference;

namespace Nifty.Tests.Operators;

public class CorrelatedFieldTests
{
    private static readonly Domain Cube = RegularGrid.Periodic([6, 4], 0.3) * RegularGrid.Open([5], 2);

    private static readonly CorrelatedField Sky =
        new("sky", Cube, (1, 2), (0.5, 0.2), new NonparametricSpectrum(), new MaternSpectrum((0.1, 0.05)));

    [Test]
    public void Inputs_are_named_and_derivatives_right()
    {
        Assert.That(((NamedDomain)Sky.Domain).Names, Is.EqualTo(
        [
            "sky.0.bends", "sky.0.flexibility", "sky.0.slope", "sky.0.variation", "sky.1.knee", "sky.1.slope", "sky.1.variation",
            "sky.fluctuations", "sky.offset", "sky.xi",
        ]));
        var at = new RandomSource(1).Normal(Sky.Domain);
        Checks.Jacobian(Sky, at);
        Checks.Jacobian(Sky.Spectrum(1), at);
        Checks.Metric(Likelihoods.Poisson(Field.Constant(Cube, 2)).Of(Pointwise.Exp(Sky)) + new StandardNormal(Sky.Domain), at);
    }

    [Test]
    public void Offset_and_fluctuations_are_mean_and_deviation([Values(1, 2, 9, 40)] int cells)
    {
        var model = new CorrelatedField(
            "f", RegularGrid.Open([cells], 0.1) * RegularGrid.Periodic([3]), 7, 2, new NonparametricSpectrum(),
                new NonparametricSpectrum());
        var at = new RandomSource(cells).Normal(model.Domain);
        at["f.xi"].Fill(1);
        Assert.That(new[] { model.Apply(at).Mean(), model.Apply(at).Variance() }, Is.EqualTo([7.0, 4]).Within(1e-11));
    }

    [Test]
    public void The_sphere_is_a_factor_like_any_other()
    {
        var product = RegularGrid.Open([3]) * new GaussLegendreSphere(5);
        var model = new CorrelatedField("f", product, 0, 2, new NonparametricSpectrum(), new MaternSpectrum((3, 1)));
        var at = new RandomSource(1).Normal(model.Domain);
        at["f.xi"].Fill(1);
        Assert.That(model.Apply(at).Map(x => x * x).Integrate() / product.Volume, Is.EqualTo(4).Within(1e-10));
        Checks.Jacobian(model, at);
    }

    [Test]
    public void The_spectrum_is_what_analysis_finds([Range(0, 1)] int factor)
    {
        var at = new RandomSource(2).Normal(Sky.Domain);
        at["sky.xi"].Fill(1);
        var (field, spectrum) = (Sky.Apply(at), Sky.Spectrum(factor).Apply(at));
        AssertClose(spectrum, PowerSpectrum.Analyze(field - field.Mean(), (PowerBands)spectrum.Domain));
    }

    [Test]
    public void Fixed_parameters_give_the_stated_shapes()
    {
        var grid = RegularGrid.Periodic([40], 0.1);
        (SpectrumModel Model, Func<double, double> Shape)[] cases =
        [
            (new NonparametricSpectrum { Slope = -3, Flexibility = 0, Bands = PowerBands.Logarithmic(grid.Harmonic, 5) },
                k => Math.Pow(k, -3)),
            (new MaternSpectrum(1.5) { Slope = -5 }, k => Math.Pow(1 + k * k / 2.25, -2.5)),
        ];
        foreach (var (model, shape) in cases)
        {
            var field = new CorrelatedField("f", grid, 0, 1, model);
            var power = field.Spectrum().Apply(new(field.Domain));
            var ratios = (power / ((PowerBands)power.Domain).Evaluate(shape)).ToArray()[1..];
            Assert.That(field.Domain.Size, Is.EqualTo(40));
            Assert.That(ratios, Is.All.EqualTo(ratios[0]).Within(1e-9).Percent);
        }
    }

    [Test]
    public void Variation_compares_what_varies_with_what_is_constant()
    {
        var model = new CorrelatedField(
            "f", Cube, 0, 1, new NonparametricSpectrum { Variation = 1e6 }, new NonparametricSpectrum { Variation = 0.2 });
        var power = model.Spectrum(1).Apply(new RandomSource(1).Normal(model.Domain));
        Assert.That(Math.Sqrt(power.Sum() / power[0] - 1), Is.EqualTo(0.2).Within(1e-9));
    }

    [Test]
    public void Bends_have_the_variance_of_an_integrated_Wiener_process([Values(2, 32)] int steps)
    {
        // Pinned at both ends of a range T, the process has the variance T³ / 48 in the middle.
        var bends = new NonparametricSpectrum
        {
            Slope = 0,
            Flexibility = 2,
            Steps = steps
        }.LogPower("f", new Field(new Unstructured(3), [0, 1.5, 3]).Exp());
        var variances = bends.Linearize(new(bends.Domain)).Jacobian.Matrix().RowNorms(2).PointwisePower(2);
        Assert.That(variances.ToArray(), Is.EqualTo([0, 4 * 27 / 48.0, 0]).Within(1e-10));
    }
}
