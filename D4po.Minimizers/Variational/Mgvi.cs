namespace D4po.Minimizers;

/// <summary>
/// Metric Gaussian variational inference (Knollmüller and Enßlin 2019): the posterior is taken to be Gaussian, with the inverse
/// of the metric at its centre as covariance. The energy's metric must support
/// <see cref="LinearOperator.Sample(RandomSource)"/>.
/// </summary>
public sealed record Mgvi : VariationalInference
{
    private protected override Func<RandomSource, ResidualPair> Sampler(
        Energy energy, EnergyState centre, ConjugateGradient solver, Workspace workspace, CancellationToken cancellation)
    {
        var metric = centre.Metric;
        return random =>
        {
            using var scratch = new Workspace();
            return ResidualPair.Linear(metric, metric.Sample(random, scratch.Borrow(energy.Domain)), solver, cancellation);
        };
    }
}
