namespace D4po.Minimizers;

/// <summary>
/// Geometric variational inference (Frank, Leike and Enßlin 2021): the posterior is taken to be Gaussian in coordinates that
/// flatten its metric, so the samples bend with it. The energy must have <see cref="Energy.FlatCoordinates"/>.
/// </summary>
public sealed record GeoVi : VariationalInference
{
    /// <summary>The most Newton steps to spend on bending one sample.</summary>
    public int BendingSteps { get; init => field = Require.AtLeast(1, value); } = 200;

    private protected override Func<RandomSource, ResidualPair> Sampler(
        Energy energy, EnergyState centre, ConjugateGradient solver, Workspace workspace, CancellationToken cancellation)
    {
        var coordinates = energy.FlatCoordinates ?? throw new NotSupportedException(
            "GeoVi needs FlatCoordinates, and a term of this energy has none. Give that term some, or use Mgvi or Nuts.");
        var chart = new Chart(coordinates, centre.Position, workspace);
        return random =>
        {
            using var scratch = new Workspace();
            var force = chart.Metric.Sample(random, scratch.Borrow(energy.Domain));
            var pair = ResidualPair.Linear(chart.Metric, force, solver, cancellation);
            var inversion = new ChartInversion(chart, solver, BendingSteps, cancellation);
            pair.Solved = inversion.Solve(force, pair.Residuals[0]);
            pair.Solved &= inversion.Solve(Kernels.Scale(-1, force, force), pair.Residuals[1]);
            pair.Products += inversion.Products;
            return pair;
        };
    }
}
