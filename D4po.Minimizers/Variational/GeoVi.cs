namespace D4po.Minimizers;

/// <summary>
/// Geometric variational inference (Frank, Leike and Enßlin 2021): the posterior is taken to be Gaussian in coordinates that
/// flatten its metric, so the samples bend with it. The energy must have <see cref="Energy.FlatCoordinates"/>.
/// </summary>
public sealed record GeoVi : VariationalInference
{
    /// <summary>A Newton step that costs this many linear solves has met a fold, and is cut short.</summary>
    private const int Effort = 5;

    /// <summary>The chart is itself an approximation, so bending may leave this many times the linear solve's error.</summary>
    private const double Slack = 20;

    /// <summary>Beside a fold, this many times will do: by default, a force that is off by one deviation in all.</summary>
    private const double SlackAtFolds = 500;

    /// <summary>Few inputs are cheap to solve for, so their forces are treated as if they had this χ².</summary>
    private const double Shortest = 1000;

    /// <summary>The most Newton steps to spend on bending one sample.</summary>
    public int BendingSteps { get; init => field = Require.AtLeast(1, value); } = 200;

    private protected override Func<RandomSource, ResidualPair> Sampler(
        Energy energy, EnergyState centre, ConjugateGradient solver, Workspace workspace, CancellationToken cancellation)
    {
        var coordinates = energy.FlatCoordinates ?? throw new NotSupportedException(
            "GeoVi needs FlatCoordinates, and a term of this energy has none. Give that term some, or use Mgvi or Nuts.");
        var chart = new Chart(coordinates, centre.Position, workspace);

        // Noise on coordinates that lie on several ranks would depend on which rank has them.
        var metric = coordinates.Find<OwnCoordinates>() is [] ? chart.Metric : centre.Metric;
        return random =>
        {
            using var scratch = new Workspace();
            var force = metric.Sample(random, scratch.Borrow(energy.Domain));
            var pair = ResidualPair.Linear(chart.Metric, force, solver, cancellation);

            // The force is √χ² deviations long, which turns a tolerance of the energy into a relative one.
            double Relative(double slack) => Math.Sqrt(2 * slack * solver.EnergyTolerance / Math.Max(Shortest, pair.ChiSquare));
            var bending = solver with
            {
                Tolerance = Math.Max(solver.Tolerance, Relative(Slack)),
                MaxIterations = Math.Min(solver.MaxIterations, Effort * (pair.Products + Effort)),
            };
            var inversion =
                new ChartInversion(chart, bending, BendingSteps, cancellation) { Acceptable = Relative(SlackAtFolds) };
            pair.Solved = inversion.Solve(force, pair.Residuals[0]);
            pair.Solved &= inversion.Solve(Kernels.Scale(-1, force, force), pair.Residuals[1]);
            pair.Products += inversion.Products;
            return pair;
        };
    }
}
