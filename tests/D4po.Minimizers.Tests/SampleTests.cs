using CsCheck;
using static Nifty.Pointwise;

namespace D4po.Minimizers.Tests;

public class SampleTests
{
    [Test]
    public void Statistics_of_fields_and_of_derived_numbers()
    {
        var pair = new Unstructured(2);
        var samples = new PosteriorSamples(((double[])[3, 1, 7, 5]).Select(x => new Field(pair, [x, 1e9 - 2 * x])));

        Assert.That(samples.Centre.ToArray(), Is.EqualTo((double[])[4, 1e9 - 8]));
        Assert.That(samples.StandardDeviation().ToArray(), Is.EqualTo((double[])[Math.Sqrt(5), Math.Sqrt(20)]).Within(1e-12));
        Assert.That(samples.Quantile(0.25).ToArray(), Is.EqualTo((double[])[2.5, 1e9 - 11]));
        Assert.That(samples.Mean(sample => sample[0] * sample[0]), Is.EqualTo(21));
        Assert.That(samples.StandardDeviation(sample => sample.Sum()), Is.EqualTo(Math.Sqrt(5)).Within(1e-12));
        Assert.That(() => samples.Quantile(68), Throws.InstanceOf<ArgumentException>());
        Assert.That(() => new PosteriorSamples([samples[0], new Field(Domain.Scalar)]),
            Throws.InstanceOf<DomainMismatchException>());
    }

    [Test]
    public void An_operator_may_read_only_some_parts()
    {
        var samples = new PosteriorSamples([new Field(CurvedProblem.Energy.Domain, [5, 0])]);

        Assert.That(samples.Map(Exp(Operator.Variable("y", Domain.Scalar))).Mean()[0], Is.EqualTo(1));
    }

    [Test]
    public void Quantiles_rise_from_the_least_to_the_greatest() => Gen.Double[-1e6, 1e6].Array[1, 20].Sample(values =>
    {
        var samples = new PosteriorSamples(values.Select(value => Field.Constant(Domain.Scalar, value)));
        var levels = Enumerable.Range(0, 11).Select(tenth => samples.Quantile(sample => sample[0], tenth / 10.0)).ToArray();
        return levels[0] == values.Min() && levels[^1] == values.Max()
            && levels.Zip(levels[1..]).All(step => step.First <= step.Second + 1e-9);
    }, seed: "0000000000001", threads: 1);

    [Test]
    public void The_effective_size_of_an_autoregressive_chain_is_known([Values(-0.3, 0, 0.8)] double correlation)
    {
        var chains = Autoregressive(correlation);

        Assert.That(ChainDiagnostics.EffectiveSampleSize(chains),
            Is.EqualTo(20_000 * (1 - correlation) / (1 + correlation)).Within(15).Percent);
        Assert.That(ChainDiagnostics.RHat(chains), Is.EqualTo(1).Within(0.01));
    }

    [Test]
    public void R_hat_sees_offsets_scales_and_drifts()
    {
        var chains = Autoregressive(0);
        double With(Func<double, int, double> change) => ChainDiagnostics.RHat([chains[0], [.. chains[1].Select(change)]]);

        Assert.That(With((x, _) => x + 1), Is.GreaterThan(1.1));
        Assert.That(With((x, _) => x * 3), Is.GreaterThan(1.1));
        Assert.That(With((x, index) => x + (index - 2500) / 1500.0), Is.GreaterThan(1.1));
        Assert.That(ChainDiagnostics.RHat([[2, 2, 2, 2]]), Is.EqualTo(1));
        Assert.That(() => ChainDiagnostics.RHat([[1, 2, 3, 4], [1, 2]]), Throws.ArgumentException);
    }

    private static double[][] Autoregressive(double correlation)
    {
        var (random, x) = (new RandomSource(1), 0.0);
        return [.. Enumerable.Range(0, 20_000).Select(_ => x = correlation * x + random.NextNormal()).Chunk(5000)];
    }
}
