using static Nifty.Tests.Reference;

namespace Nifty.Tests.Operators;

public class PoissonTests
{
    [Test]
    public void The_value_is_half_the_deviance([Values(0.03, 50)] double level)
    {
        var random = new RandomSource(1);
        var expected = level * random.Normal(new Unstructured(20_003)).Exp();
        var counts = random.Poisson(expected);
        counts[5] = counts[20_002] = double.NaN;
        var energy = Likelihoods.Poisson(counts);
        var terms = expected.Zip(counts, (mean, d) => double.IsNaN(d) ? 0 : d == 0 ? mean : mean - d + d * Math.Log(d / mean));

        Assert.That(energy.At(expected).Value, Is.EqualTo(terms.Sum()).Within(1e-9).Percent);
        AssertClose(energy.At(expected).Metric * expected, counts.Map(d => double.IsNaN(d) ? 0 : 1));
        Checks.Gradient(energy, expected);
        Checks.Metric(energy, expected);
        Checks.Jacobian(energy.FlatCoordinates, expected);
        AssertSameBitsOnAnyThreads(() => energy.At(expected).Value * energy.At(expected).Gradient);
    }

    [Test]
    public void Dead_and_unobserved_bins_have_no_effect()
    {
        var bins = new Unstructured(5);
        var state =
            Likelihoods.Poisson(new(bins, [0, 0, 0, double.NaN, double.NaN])).At(new(bins, [0, -1e-17, 1e-320, 3, double.NaN]));
        Assert.That(state.Value, Is.Zero.Within(1e-300));
        Assert.That(state.Gradient.ToArray(), Is.All.Zero);
        Assert.That(state.Metric.ToDense(), Is.All.Zero);
    }

    [TestCase(2, 0, double.PositiveInfinity)]
    [TestCase(2, -1, double.PositiveInfinity)]
    [TestCase(2, double.PositiveInfinity, double.PositiveInfinity)]
    [TestCase(2, double.NaN, double.NaN)]
    [TestCase(0, double.NaN, double.NaN)]
    [TestCase(1e9, 1e9 + 100, 20 * (5e-6 - 1e-12 / 3))]
    public void Extreme_expectations_give_the_right_value(double count, double expected, double value)
    {
        var bins = new Unstructured(20);
        var state = Likelihoods.Poisson(Field.Constant(bins, count)).At(Field.Constant(bins, expected));
        Assert.That(state.Value, Is.EqualTo(value).Within(1e-12));
    }

    [Test]
    public void Negative_counts_are_refused() => Assert.That(
        () => Likelihoods.Poisson(new(new Unstructured(2), [1, -3])),
        Throws.ArgumentException.With.Message.Contains("index 1 is -3"));
}
