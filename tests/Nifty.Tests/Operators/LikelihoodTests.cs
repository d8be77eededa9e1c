using MathNet.Numerics.Distributions;
using static Nifty.Tests.Reference;

namespace Nifty.Tests.Operators;

public class LikelihoodTests
{
    /// <summary>Each likelihood with its log-density from elsewhere, and a way to draw a datum given the parameter.</summary>
    private static readonly Dictionary<string, Kind> Kinds = new()
    {
        ["Poisson"] = new(Likelihoods.Poisson, (x, d) => Poisson.PMFLn(x, (int)d), (random, x) => random.NextPoisson(x)),
        ["Gaussian"] = new(
            data => Likelihoods.Gaussian(data, new ScalingOperator(data.Domain, 4)),
            (x, d) => Normal.PDFLn(x, 0.5, d),
            (random, x) => x + random.NextNormal() / 2),
        ["Bernoulli"] = new(
            Likelihoods.Bernoulli, (x, d) => Bernoulli.PMFLn(x, (int)d), (random, x) => random.NextUniform() < x ? 1 : 0),
        ["StudentT"] = new(
            data => Likelihoods.StudentT(data, 3, 2),
            (x, d) => StudentT.PDFLn(x, 2, 3, d),
            (random, x) => x + 2 * random.NextNormal() / Math.Sqrt(random.NextGamma(1.5) / 1.5)),
        ["InverseGamma"] = new(
            data => Likelihoods.InverseGamma(data, 1.5),
            (x, d) => Gamma.PDFLn(2.5, 1 / x, d),
            (random, x) => x * random.NextGamma(2.5)),
    };

    private static readonly Domain Few = new Unstructured(9), Many = new Unstructured(100_000);

    private static IEnumerable<string> Names => Kinds.Keys;

    [TestCaseSource(nameof(Names))]
    public void The_energy_is_the_negative_log_density_of_the_observed(string name)
    {
        var (random, (create, logDensity, draw)) = (new RandomSource(1), Kinds[name]);
        var (x, other) = (random.Uniform(Few), random.Uniform(Few));
        var data = Field.From(Few, index => index == 2 ? double.NaN : draw(random, x[index]));
        x[2] = -5;
        double Exact(Field at) => -at.Zip(data, (value, d) => double.IsNaN(d) ? 0 : logDensity(value, d)).Sum();

        var energy = create(data);
        Assert.That(energy.At(x).Value - energy.At(other).Value, Is.EqualTo(Exact(x) - Exact(other)).Within(1e-11));
        Assert.That((energy.At(x).Gradient[2], (energy.At(x).Metric * other)[2]), Is.EqualTo((0.0, 0.0)));
        AssertDerivatives(energy, x);
    }

    [TestCaseSource(nameof(Names))]
    public void The_metric_is_the_variance_of_the_gradient(string name)
    {
        var (random, (create, _, draw)) = (new RandomSource(2), Kinds[name]);
        using var state = create(Field.From(Many, _ => draw(random, 0.3))).At(Field.Constant(Many, 0.3));
        Assert.That((state.Metric * Field.Constant(Many, 1)).Mean(), Is.EqualTo(state.Gradient.Variance()).Within(3).Percent);
    }

    [Test]
    public void An_unknown_variance_has_the_Fisher_metric_on_average()
    {
        var data = 1 + 2 * new RandomSource(3).Normal(Many);
        data[0] = double.NaN;
        Field Pair(double mean, double variance) =>
            Field.Join(("mean", Field.Constant(Many, mean)), ("variance", Field.Constant(Many, variance)));
        using var state = Likelihoods.GaussianWithUnknownVariance(data).At(Pair(1, 4));

        Assert.That(state.Value,
            Is.EqualTo(data.ToArray()[1..].Sum(d => -Normal.PDFLn(1, 2, d) - Math.Log(2 * Math.PI) / 2)).Within(1e-6));
        var product = state.Metric * Pair(1, 1);
        Assert.That(new[] { product["mean"].Mean(), product["variance"].Mean() },
            Is.EqualTo(new[] { 1 / 4.0, 1 / 32.0 }).Within(3).Percent);
        var small = Likelihoods.GaussianWithUnknownVariance(data.View(Few, 0));
        AssertDerivatives(small, new RandomSource(1).Uniform(small.Domain));
    }

    [Test]
    public void Categories_follow_a_softmax()
    {
        var (labels, classes) = (new Field(new Unstructured(3), [2, double.NaN, 0]), new Unstructured(4));
        var logits = new RandomSource(1).Normal(labels.Domain * classes);
        var energy = Likelihoods.Categorical(labels, classes).Of(Softmax.Of(LinearOperator.Identity(logits.Domain)));
        double Surprise(int row, int label) => Math.Log(logits.View(classes, 4 * row).Exp().Sum()) - logits[4 * row + label];

        Assert.That(energy.At(logits + 900).Value, Is.EqualTo(Surprise(0, 2) + Surprise(2, 0)).Within(1e-11));
        AssertDerivatives(energy, logits);
    }

    [Test]
    public void Data_sets_add_up()
    {
        var (random, x) = (new RandomSource(1), Operator.Variable("x", Few));
        var correlated = LinearOperator.Sandwich(new DenseMatrix(Few, Few, RandomMatrix(random, 9, 9).ToRowMajorArray()));
        var energy = Likelihoods.Bernoulli(random.Signs(Few) / 2 + 0.5).Of(Pointwise.Sigmoid(x))
            + Likelihoods.Gaussian(random.Normal(Few), correlated).Of(x + Operator.Variable("y", Few));
        AssertDerivatives(energy, random.Normal(energy.Domain));
    }

    [Test]
    public void Certain_outcomes_stay_finite()
    {
        var outcomes = new Field(new Unstructured(2), [0, 1]);
        var energy = Likelihoods.Bernoulli(outcomes);
        Assert.That(energy.At(outcomes).Value, Is.Zero);
        Assert.That((energy.At(outcomes).Metric * energy.At(outcomes).Gradient).Norm(), Is.Zero);
        Assert.That(energy.At(1 - outcomes).Value, Is.EqualTo(double.PositiveInfinity));
    }

    [Test]
    public void Impossible_data_are_refused()
    {
        var half = Field.Constant(Few, 0.5);
        Assert.That(() => Likelihoods.Bernoulli(half), Throws.ArgumentException.With.Message.Contains("0 or 1"));
        Assert.That(
            () => Likelihoods.Categorical(6 * half, new Unstructured(3)),
            Throws.ArgumentException.With.Message.Contains("0 to 2"));
        Assert.That(
            () => Likelihoods.Gaussian(half, new DiagonalOperator(-half)),
            Throws.ArgumentException.With.Message.Contains("positive"));
        var correlated = LinearOperator.Sandwich(new Broadcast(Few).Adjoint);
        Assert.That(
            () => Likelihoods.Gaussian(double.NaN * half, correlated), Throws.ArgumentException.With.Message.Contains("Mask"));
    }

    private static void AssertDerivatives(Energy energy, Field at)
    {
        Checks.Gradient(energy, at);
        Checks.Metric(energy, at);
        Checks.Jacobian(energy.FlatCoordinates, at);
    }

    private sealed record Kind(
        Func<Field, Energy> Create, Func<double, double, double> LogDensity, Func<RandomSource, double, double> Draw);
}
