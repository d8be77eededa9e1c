using static Nifty.Pointwise;

namespace D4po.Minimizers.Tests;

public class MinimizerTests
{
    private static readonly Unstructured Line = new(30);
    private static readonly Field Stiffness = Field.From(Line, index => 1 + index);
    private static readonly Field Lowest = Field.From(Line, index => Math.Sin(index));
    private static readonly Energy Quadratic = new StandardNormal(Line).Of(Stiffness * (LinearOperator.Identity(Line) - Lowest));

    private static readonly Minimizer[] All =
        [new SteepestDescent(), new NewtonCg(), new NewtonCg { UseHessian = true }, new Lbfgs()];

    private static IEnumerable<TestCaseData> Minimizers() =>
        All.Select((minimizer, index) => new TestCaseData(minimizer).SetArgDisplayNames($"{index} {minimizer.GetType().Name}"));

    private static Energy Rosenbrock()
    {
        var pair = new Unstructured(2);
        var (x, y) = (Operator.Variable("x", pair), Operator.Variable("y", pair));
        return new StandardNormal(pair).Of(10 * (y - x.Times(x))) + new StandardNormal(pair).Of(x + -1.0);
    }

    [TestCaseSource(nameof(Minimizers))]
    public void Finds_the_minimum_of_a_quadratic(Minimizer minimizer)
    {
        var start = new Field(Line);
        var fit = (minimizer with { EnergyTolerance = 0 }).Minimize(Quadratic, start);

        Assert.That(fit.Reason, Is.EqualTo(StopReason.SmallGradient));
        Assert.That((fit.Position - Lowest).Norm(), Is.LessThan(1e-7));
        Assert.That(start.Norm(), Is.Zero);
    }

    [TestCaseSource(nameof(Minimizers))]
    public void Follows_a_curved_valley(Minimizer minimizer)
    {
        var energy = Rosenbrock();
        var fit = (minimizer with { EnergyTolerance = 1e-14 }).Minimize(energy, new Field(energy.Domain, [-1.2, 3, 1, -2]));

        Assert.That(fit.Converged, fit.Reason.ToString());
        Assert.That(fit.Position.ToArray(), Is.All.EqualTo(1).Within(1e-4));
        Assert.That(fit.History.Select(step => step.Value), Is.Ordered.Descending);
    }

    [TestCaseSource(nameof(Minimizers))]
    public void An_exact_preconditioner_needs_one_step_and_one_evaluation(Minimizer minimizer)
    {
        var exact = minimizer with { Preconditioner = state => state.Metric.Inverse };
        var fit = exact.Minimize(Quadratic, new Field(Line));

        Assert.That((fit.Converged, fit.Iterations, fit.Evaluations, fit.GradientEvaluations), Is.EqualTo((true, 1, 2, 2)));
    }

    [Test]
    public void All_reach_the_same_minimum_of_a_Poisson_posterior()
    {
        var energy = PoissonProblem.Create(2000, spread: 1.2);
        var start = new Field(energy.Domain);
        var fits = Array.ConvertAll(All, minimizer => (minimizer with { EnergyTolerance = 1e-12 }).Minimize(energy, start));

        Assert.That(fits.Select(fit => fit.Converged), Is.All.True);
        Assert.That(fits.Select(fit => fit.Value), Is.All.EqualTo(fits[1].Value).Within(1e-7));
        Assert.That(fits.Select(fit => (fit.Position - fits[1].Position).Norm()), Is.All.LessThan(1e-3));
    }

    [Test]
    public void Newton_falls_back_on_its_solvers_preconditioner()
    {
        var newton = new NewtonCg { Solver = new() { Preconditioner = new DiagonalOperator(1 / (Stiffness * Stiffness)) } };

        Assert.That(newton.Minimize(Quadratic, new Field(Line)).MetricProducts, Is.EqualTo(1));
        Assert.That(new NewtonCg { Forcing = false }.Minimize(Quadratic, new Field(Line)).History[1].Value, Is.LessThan(1e-9));
    }

    [TestCaseSource(nameof(Minimizers))]
    public void Steps_back_from_where_the_energy_is_not_finite(Minimizer minimizer)
    {
        foreach (var outside in (double[])[double.NaN, double.PositiveInfinity, double.NegativeInfinity])
        {
            var barrier = new FormulaEnergy(x => x > 0 ? 1e3 * x - Math.Log(x) : outside, x => 1e3 - 1 / x, metric: 1e-3);
            var fit = minimizer.Minimize(barrier, barrier.Point(0.5));

            Assert.That(fit.Converged, fit.Reason.ToString());
            Assert.That(fit.Position[0], Is.EqualTo(1e-3).Within(1e-6));
        }
    }

    [TestCaseSource(nameof(Minimizers))]
    public void The_slope_leads_on_where_the_energy_is_all_round_off(Minimizer minimizer)
    {
        var offset = new FormulaEnergy(x => 1e15 + Math.Cosh(x - 1), x => Math.Sinh(x - 1), metric: 3);
        var fit = (minimizer with { EnergyTolerance = 0, GradientTolerance = 0 }).Minimize(offset, offset.Point(4));

        Assert.That(fit.Converged, fit.Reason.ToString());
        Assert.That(fit.Position[0], Is.EqualTo(1).Within(1e-12));
    }

    [TestCaseSource(nameof(Minimizers))]
    public void A_wrong_gradient_a_bottomless_slope_or_a_cliff_is_not_convergence(Minimizer minimizer)
    {
        FormulaEnergy[] hopeless = [new(x => x * x, x => -2 * x), new(x => x, _ => 1), new(x => x > 0 ? x : double.NaN, _ => 1)];
        foreach (var energy in hopeless)
        {
            var fit = minimizer.Minimize(energy, energy.Point(1));

            Assert.That(fit.Reason, Is.EqualTo(StopReason.LineSearchFailed));
            Assert.That(fit.Value, Is.InRange(0, 1));
        }
    }

    [Test]
    public void Limits_and_cancellation_are_not_convergence()
    {
        using var source = new CancellationTokenSource();
        var limited = new Lbfgs { MaxIterations = 2 }.Minimize(Quadratic, new Field(Line));
        var progress = new Listener<MinimizationStep>(step => (step.Iteration == 3 ? source : null)?.Cancel());
        var cancelled = new Lbfgs().Minimize(Quadratic, new Field(Line), progress, source.Token);

        Assert.That((limited.Reason, limited.Converged, limited.Iterations), Is.EqualTo((StopReason.IterationLimit, false, 2)));
        Assert.That((cancelled.Reason, cancelled.Converged, cancelled.Iterations), Is.EqualTo((StopReason.Cancelled, false, 3)));
    }

    [Test]
    public void Bad_options_and_starts_are_refused()
    {
        var overflowing = new StandardNormal(Line).Of(Exp(LinearOperator.Identity(Line)));

        Assert.That(() => new Lbfgs { Memory = 0 }, Throws.InstanceOf<ArgumentException>().With.Message.Contains("Memory"));
        Assert.That(() => new NewtonCg { EnergyTolerance = double.NaN }, Throws.InstanceOf<ArgumentException>());
        Assert.That(() => new NewtonCg().Minimize(overflowing, Field.Constant(Line, 1e3)), Throws.ArgumentException);
    }
}
