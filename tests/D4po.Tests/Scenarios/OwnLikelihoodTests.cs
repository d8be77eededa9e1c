namespace D4po.Tests.Scenarios;

/// <summary>The likelihood in docs/extending.md.</summary>
public class OwnLikelihoodTests
{
    [Test]
    public void Waiting_times_give_their_rate()
    {
        var random = new RandomSource(1);
        var waits = -random.Uniform(new Unstructured(400)).Log() / 3;
        var rate = new Broadcast(waits.Domain) * Pointwise.Exp(Operator.Variable("log rate", Domain.Scalar));

        var posterior = new WaitingTimes(waits).Of(rate) + new StandardNormal(rate.Domain);
        var start = random.Normal(posterior.Domain);
        Checks.Gradient(posterior, start);
        Checks.Metric(posterior, start);

        var samples = new GeoVi { SamplePairs = 100 }.Run(posterior, start, random).Samples.Map(rate);
        Assert.That(samples.Mean()[0], Is.EqualTo(1 / waits.Mean()).Within(1).Percent);
        Assert.That(samples.StandardDeviation()[0], Is.EqualTo(1 / waits.Mean() / Math.Sqrt(400)).Within(20).Percent);
    }

    /// <summary>Exponential waiting times t at the rates r: Σ r t − ln r, with the Fisher metric 1 / r².</summary>
    private sealed class WaitingTimes(Field waits) : Energy(waits.Domain)
    {
        public override Operator FlatCoordinates => Pointwise.Log(LinearOperator.Identity(Domain));

        protected override EnergyExpansion Evaluate(Field position, Workspace workspace) => new(
            Value: position.Dot(waits) - position.Log().Sum(),
            WriteGradient: gradient => (waits - 1 / position).CopyTo(gradient),
            Metric: () => new DiagonalOperator(1 / (position * position)));
    }
}
