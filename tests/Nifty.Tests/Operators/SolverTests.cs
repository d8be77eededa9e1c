using static Nifty.Tests.Reference;

namespace Nifty.Tests.Operators;

public class SolverTests
{
    private static readonly Domain Line = new Unstructured(20);
    private static readonly Field RightSide = new RandomSource(1).Normal(Line);

    private static readonly LinearOperator System =
        LinearOperator.Sandwich(new DenseMatrix(Line, Line, RandomMatrix(new(2), 20, 20).ToRowMajorArray()))
            + LinearOperator.Identity(Line);

    private static Field Exact => new(Line, System.Matrix().Solve(RightSide.Vector()).ToArray());

    [Test]
    public void The_solution_agrees_with_dense_algebra_from_any_start()
    {
        var solver = new ConjugateGradient { Tolerance = 1e-12 };
        AssertClose(solver.Solve(System, RightSide).Value, Exact, 1e-10);
        AssertClose(solver.Solve(System, RightSide, start: RightSide).Value, Exact, 1e-10);
        Assert.That(solver.Solve(System, RightSide, start: Exact).Iterations, Is.Zero);
        Assert.That(
            solver.Solve(System, new(Line), start: Exact), Has.Property("Converged").True.And.Property("Iterations").Zero);
    }

    [Test]
    public void A_perfect_preconditioner_needs_one_step()
    {
        var solution = System.Solve(
            RightSide, new() { Preconditioner = new DenseMatrix(Line, Line, System.Matrix().Inverse().ToRowMajorArray()) });
        Assert.That((solution.Status, solution.Iterations), Is.EqualTo((SolveStatus.Converged, 1)));
        AssertClose(solution.Value, Exact);
    }

    [Test]
    public void Failures_are_told_apart()
    {
        Assert.That(System.Solve(RightSide, new() { MaxIterations = 2 }).Status, Is.EqualTo(SolveStatus.IterationLimit));
        Assert.That(new ConjugateGradient().Solve(System, RightSide, null, new(canceled: true)).Status,
            Is.EqualTo(SolveStatus.Cancelled));
        Solution[] broken =
        [
            (-System).Solve(RightSide), System.Solve(double.NaN * RightSide),
            System.Solve(RightSide, new() { Preconditioner = new ScalingOperator(Line, -1) }),
            System.Solve(RightSide, new() { Preconditioner = new ScalingOperator(Line, 0) }),
        ];
        Assert.That(broken.Select(solution => solution.Status), Is.All.EqualTo(SolveStatus.NotPositive));
        Assert.That(
            () => (System * new DiagonalOperator(RightSide)).Solve(RightSide),
            Throws.Exception.Message.Contains("self-adjoint"));
        Assert.That(
            () => System.InverseBy(new() { MaxIterations = 2 }) * RightSide,
            Throws.Exception.Message.Contains("IterationLimit"));
    }

    [Test]
    public void An_iterative_inverse_can_be_sampled() =>
        AssertSamplesHave(System.InverseBy(new()), System.Matrix().Inverse(), count: 500);

    [Test]
    public void A_step_allocates_no_field()
    {
        var (random, plane) = (new RandomSource(1), new Unstructured(300) * new Unstructured(200));
        var sky = Pointwise.Exp(
            Operator.Variable("a", plane) + new Broadcast(plane, 1) * Operator.Variable("b", plane.Factors[1]));
        var energy = Likelihoods.Poisson(Field.Constant(plane, 1)).Of(sky) + new StandardNormal(sky.Domain);
        using var state = energy.At(random.Normal(energy.Domain));
        long Bytes(int steps)
        {
            var before = GC.GetAllocatedBytesForCurrentThread();
            Assert.That(state.Metric.Solve(state.Gradient, new() { MaxIterations = steps }).Iterations, Is.EqualTo(steps));
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Bytes(2);
        Assert.That((Bytes(22) - Bytes(2)) / 20, Is.LessThan(plane.Size * sizeof(double) / 20));
    }
}
