using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace Nifty.Tests.Core;

public class RandomTests
{
    private static readonly Domain Many = new Unstructured(40_000);

    [Test]
    public void Normal_numbers_are_right_into_the_tails()
    {
        var x = new RandomSource(1).Normal(new Unstructured(4_000_000));
        Assert.That(x.Mean(), Is.Zero.Within(4 / 2000.0));
        Assert.That(x.Variance(), Is.EqualTo(1).Within(4 * Math.Sqrt(2) / 2000));
        AssertFollows(x, edge => Normal.CDF(0, 1, edge), [-4.4, -4, -3.65, -3, -2, -1, -0.1, 0, 0.2, 1, 2, 3, 3.65, 4, 4.4]);
    }

    [Test]
    public void Uniform_numbers_signs_and_indices_are_even()
    {
        var random = new RandomSource(2);
        AssertFollows(random.Uniform(Many), edge => edge, [0, 0.001, 0.3, 0.5, 0.999, 1]);
        AssertFollows(random.Signs(Many), _ => 0.5, [-1, 0.99]);
        AssertFollows(Field.From(Many, _ => random.NextIndex(5)), edge => (edge + 1) / 5, [-1, 0, 1, 3, 4]);
    }

    [Test]
    public void Gamma_numbers_follow_their_distribution([Values(0.05, 0.9, 1, 3.5, 400)] double shape)
    {
        var random = new RandomSource(3);
        AssertFollows(Field.From(Many, _ => random.NextGamma(shape)), edge => Gamma.CDF(shape, 1, edge), Around(shape));
    }

    [Test]
    public void Poisson_counts_follow_their_distribution([Values(0.01, 1, 30, 100, 101, 170, 5e3, 1e9, 1e13)] double mean)
    {
        var counts = new RandomSource(4).Poisson(Field.Constant(Many, mean));
        Assert.That(counts.ToArray().All(double.IsInteger));
        Assert.That((counts - mean).Mean(), Is.Zero.Within(4.5 * Math.Sqrt(mean / Many.Size)));
        AssertFollows(
            counts,
            edge => mean > 1e6 ? Normal.CDF(mean,
                Math.Sqrt(mean), edge) : SpecialFunctions.GammaUpperRegularized(Math.Floor(edge) + 1, mean),
            Around(mean));
    }

    [Test]
    public void Streams_are_reproducible_and_independent()
    {
        RandomSource first = new(7), second = new(7);
        var drawn = first.Normal(Many);
        Assert.That(drawn.Values.SequenceEqual(Field.From(Many, _ => second.NextNormal()).Values));
        Assert.That(first.Fork(1).NextUniform(), Is.EqualTo(new RandomSource(7).Fork(1).NextUniform()));

        RandomSource[] sources =
            [new(7), new(8), first, first.Fork(0), first.Fork(-1), first.Fork(0).Fork(0), second.Spawn(), second.Spawn()];
        var fields = Array.ConvertAll(sources, source => source.Normal(Many));
        Assert.That(fields.SelectMany((a, at) => fields.Take(at).Select(a.Dot)), Has.All.InRange(-900.0, 900.0));
    }

    [Test]
    public void Impossible_parameters_are_refused([Values(-1, double.NaN, double.PositiveInfinity)] double value)
    {
        Assert.Throws<ArgumentOutOfRangeException>(() => new RandomSource(1).NextGamma(value));
        Assert.Throws<ArgumentOutOfRangeException>(() => new RandomSource(1).NextPoisson(value));
    }

    private static double[] Around(double mean) =>
        [.. Enumerable.Range(-3, 7).Select(n => mean + n * Math.Sqrt(mean)).Where(x => x > 0)];

    private static void AssertFollows(Field draws, Func<double, double> cumulative, double[] edges)
    {
        foreach (var edge in edges)
        {
            var (below, share) = (0, cumulative(edge));
            foreach (var value in draws.Values)
            {
                below += value <= edge ? 1 : 0;
            }

            Assert.That(below,
                Is.EqualTo(share * draws.Size).Within(4.5 * Math.Sqrt(draws.Size * share * (1 - share))), $"Below {edge}");
        }
    }
}
