namespace D4po.Minimizers;

/// <summary>
/// Solves M p = −∇E by conjugate gradient for each step p, with M the energy's metric. The first choice for fields.
/// </summary>
public sealed record NewtonCg() : Minimizer(maxIterations: 200, patience: 1)
{
    /// <summary>The inner solver. Its preconditioner is used if the minimiser has none.</summary>
    public ConjugateGradient Solver { get; init => field = Require.Given(value); } = new() { MaxIterations = 200 };

    /// <summary>
    /// Whether solves are loose (10 %) at first and tighten as Newton's method takes hold, down to the tolerance of
    /// <see cref="Solver"/>. Otherwise each is taken to that tolerance.
    /// </summary>
    public bool Forcing { get; init; } = true;

    /// <summary>
    /// Whether to step with the Hessian, at two gradients a product. The metric stands in where that is indefinite.
    /// </summary>
    public bool UseHessian { get; init; }

    private protected override IDirectionRule Begin(Objective objective, Workspace workspace, CancellationToken cancellation) =>
        new Rule(this, objective, cancellation);

    private sealed class Rule(NewtonCg options, Objective objective, CancellationToken cancellation) : IDirectionRule
    {
        private const double Loosest = 0.1;

        private double forcing = Loosest;

        public double? Propose(Iterate current, LinearOperator? preconditioner, Field direction)
        {
            var solver = options.Solver with
            {
                Tolerance = Math.Max(options.Solver.Tolerance, options.Forcing ? forcing : 0),
                Preconditioner = preconditioner ?? options.Solver.Preconditioner,
            };
            var solution = options.UseHessian ? Solve(current.State.Hessian) : null;
            if (solution is null or { Status: SolveStatus.NotPositive })
            {
                solution = Solve(current.State.Metric);
            }

            Kernels.Scale(-1, solution.Value, direction);
            return 1;

            Solution Solve(LinearOperator curvature)
            {
                var result = solver.Solve(curvature, current.Gradient, cancellation: cancellation);
                objective.MetricProducts += result.Iterations + (result.Status == SolveStatus.NotPositive ? 1 : 0);
                return result;
            }
        }

        // Eisenstat and Walker: a tight solve pays only while the gradient falls as fast as the quadratic model says.
        public void Learn(Iterate before, Iterate after) =>
            forcing = Math.Min(Loosest, 0.9 * Math.Pow(after.GradientNorm / before.GradientNorm, 2));
    }
}
