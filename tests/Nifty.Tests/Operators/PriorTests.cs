using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace Nifty.Tests.Operators;

public class PriorTests
{
    private static readonly Field White = new(new Unstructured(9), [-4.1, -2.3, -0.77, -0.01, 0, 0.013, 1.21, 2.9, 4.3]);

    [Test]
    public void Each_prior_has_its_distribution()
    {
        (PointwiseFunction Prior, IContinuousDistribution Distribution)[] pairs =
        [
            (Priors.Normal(1, 3), new Normal(1, 3)), (Priors.LogNormal(2, 5), LogNormal.WithMeanVariance(2, 25)),
            (Priors.Uniform(-1, 4), new ContinuousUniform(-1, 4)), (Priors.Laplace(1, 2), new Laplace(1, 2)),
            (Priors.Gamma(0.6, 4), new Gamma(0.6, 0.25)), (Priors.Gamma(3000, 1), new Gamma(3000, 1)),
            (Priors.InverseGamma(0.5, 1e-4), new InverseGamma(0.5, 1e-4)), (Priors.InverseGamma(3, 2), new InverseGamma(3, 2)),
            (Priors.Beta(2, 5), new Beta(2, 5)), (Priors.Beta(0.5, 0.8), new Beta(0.5, 0.8)),
            (Priors.Beta(300, 4), new Beta(300, 4)),
        ];
        foreach (var (prior, distribution) in pairs)
        {
            var recovered = Apply(prior, White).Map(x => Normal.InvCDF(0, 1, distribution.CumulativeDistribution(x)));
            Assert.That(recovered.ToArray(), Is.EqualTo(White.ToArray()).Within(1e-7), $"{distribution}");
            Checks.Jacobian(prior.Of(LinearOperator.Identity(White.Domain)), White);
        }
    }

    [Test]
    public void Far_tails_agree_with_closed_forms([Values(7.3, 12.01, 25.4, 36.7)] double far)
    {
        var tail = SpecialFunctions.Erfc(far / Math.Sqrt(2)) / 2;
        (PointwiseFunction Prior, double Low, double High)[] cases =
        [
            (Priors.Gamma(1, 1), tail, -Math.Log(tail)), (Priors.InverseGamma(1, 1), -1 / Math.Log(tail), 1 / tail),
            (Priors.Gamma(0.5, 1), Math.PI / 4 * tail * tail, Math.Pow(SpecialFunctions.ErfcInv(tail), 2)),
            (Priors.Beta(3, 1), Math.Cbrt(tail), 1), (Priors.Uniform(0, 1), tail, 1),
            (Priors.Laplace(0, 1), Math.Log(2 * tail), -Math.Log(2 * tail)),
        ];
        foreach (var (prior, low, high) in cases)
        {
            Assert.That(Apply(prior, new(new Unstructured(2), [-far, far])).ToArray(),
                Is.EqualTo(new[] { low, high }).Within(1e-6).Percent);
        }
    }

    [Test]
    public void Extreme_shapes_still_rise([Values(1e-6, 0.01, 1e6)] double shape)
    {
        var white = Field.From(new Unstructured(4001), index => (index - 2000) / 43.0);
        foreach (var prior in (PointwiseFunction[])[Priors.Gamma(shape, 1), Priors.Beta(shape, 2), Priors.Beta(shape, shape)])
        {
            var (value, jacobian) = prior.Of(LinearOperator.Identity(white.Domain)).Linearize(white);
            Assert.That(value.ToArray(), Is.Ordered);
            Assert.That(double.IsFinite(value.Sum()) && jacobian.Structure.HasFlag(Structure.Positive));
        }
    }

    [Test]
    public void Impossible_parameters_are_named()
    {
        Assert.That(() => Priors.Gamma(0, 1), Throws.Exception.Message.Contains("shape"));
        Assert.That(() => Priors.Uniform(2, 1), Throws.Exception.Message.Contains("high - low"));
        Assert.That(() => new Uncertain(-1, 1).LogNormal("gain"), Throws.Exception.Message.Contains("'gain'"));
    }

    private static Field Apply(PointwiseFunction prior, Field white) =>
        prior.Of(LinearOperator.Identity(white.Domain)).Apply(white);
}
