namespace Nifty.Operators;

/// <summary>Inverses of positive operators that have none in closed form.</summary>
public static class Solving
{
    /// <summary>Solves A x = b by conjugate gradient.</summary>
    public static Solution Solve(this LinearOperator matrix, Field rightSide, ConjugateGradient? solver = null) =>
        (solver ?? new()).Solve(matrix, rightSide);

    /// <summary>
    /// A⁻¹ as an operator that runs a solver, and throws if that does not converge. It can be sampled whenever A can.
    /// </summary>
    public static LinearOperator InverseBy(this LinearOperator matrix, ConjugateGradient solver) =>
        new IterativeInverse(matrix, solver);

    private sealed class IterativeInverse(LinearOperator matrix, ConjugateGradient solver)
        : LinearOperator(matrix.Target, matrix.Domain)
    {
        public override Structure Structure => matrix.Structure & Structure.Positive;

        public override LinearOperator Inverse => matrix;

        // If b has the covariance A, then A⁻¹ b has the covariance A⁻¹.
        public override Field Sample(RandomSource random, Field output) => Apply(matrix.Sample(random), output);

        protected override void Forward(Field input, Field output)
        {
            var solution = solver.Solve(matrix, input);
            if (!solution.Converged)
            {
                throw new InvalidOperationException(
                    $"Inverting {matrix.Name} stopped with {solution.Status} after {solution.Iterations} steps at a residual of "
                    + $"{solution.RelativeResidual:G2}. Raise MaxIterations, loosen Tolerance or give a preconditioner.");
            }

            solution.Value.CopyTo(output);
        }

        protected override void Backward(Field input, Field output) => Forward(input, output);
    }
}
