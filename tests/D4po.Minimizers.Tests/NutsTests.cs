using static Nifty.Pointwise;

namespace D4po.Minimizers.Tests;

public class NutsTests
{
    [Test]
    public void A_linear_problem_gives_the_analytic_mean_and_covariance([Values("none", "square", "wide")] string root)
    {
        var problem = new LinearProblem(4, 3);
        var wide =
            new DenseMatrix(new Unstructured(30), problem.Mean.Domain, new RandomSource(1).Normal(new Unstructured(120)).Values);
        var massRoot = root switch { "square" => problem.Root, "wide" => problem.Root * wide, _ => null };
        var nuts = new Nuts { Warmup = 150, Draws = 1000, MassRoot = massRoot };
        var result = nuts.Run(problem.Energy, problem.Start, new RandomSource(1));

        Assert.That(result.Converged);
        Assert.That(result.Chains.Select(chain => chain.AcceptanceRate), Is.All.InRange(0.65, 0.95));
        Assert.That(result.Chains.Average(chain => chain.Steps) / nuts.Draws, Is.LessThan(root == "none" ? 20 : 8));
        problem.AssertPosterior(result.Samples, 0.1, 0.15);
    }

    [Test]
    public void A_curved_posterior_matches_quadrature()
    {
        var result = new Nuts { Draws = 2000, TargetAcceptance = 0.9 }
            .Run(CurvedProblem.Energy, CurvedProblem.Start, new RandomSource(2));
        var error = CurvedProblem.Error(result.Samples);
        TestContext.Out.WriteLine($"nuts {error:F3}, R-hat {result.RHat:F3}, {result.Divergences} divergences");

        Assert.That(error, Is.LessThan(0.04));
        Assert.That(result.RHat, Is.LessThan(1.01));
    }

    [Test]
    public void The_mass_learns_scales_that_differ_a_thousandfold()
    {
        var scales = Field.From(new Unstructured(20), index => Math.Pow(1000, index / 19.0));
        var energy = new StandardNormal(scales.Domain).Of(new DiagonalOperator(1 / scales));
        var result = new Nuts { Chains = 1, Warmup = 200, MaxDepth = 7 }
            .Run(energy, new Field(scales.Domain), new RandomSource(3));

        Assert.That(result.Chains[0].Steps / 500.0, Is.LessThan(12));
        Assert.That((result.Samples.StandardDeviation() / scales).ToArray(), Is.All.EqualTo(1).Within(0.2));
    }

    // Coarse steps make the weights very uneven, so any slip in choosing among the points shows as a bias.
    [TestCase(0.3, 3)]
    [TestCase(1.1, 10)]
    public void Transitions_keep_a_skewed_distribution_exact(double stepSize, int maxDepth)
    {
        var logGamma = new FormulaEnergy(x => Math.Exp(x) - 2 * x, x => Math.Exp(x) - 2);
        var (random, root) = (new RandomSource(4), LinearOperator.Identity(logGamma.Domain));
        Field Exact() => logGamma.Point(Math.Log(random.NextGamma(2)));
        var moved = new PosteriorSamples(Enumerable.Range(0, 40_000).Select(_ =>
            Nuts.Transition(logGamma, Exact(), root, stepSize, random, maxDepth).Position));

        Assert.That(moved.Mean()[0], Is.EqualTo(0.42278).Within(0.012));
        Assert.That(moved.StandardDeviation()[0], Is.EqualTo(0.80308).Within(0.012));
    }

    [Test]
    public void Divergences_are_counted_and_never_returned()
    {
        var halfNormal = new FormulaEnergy(x => x > 0 ? x * x / 2 : double.NaN, x => x);
        var result = new Nuts { Warmup = 100 }.Run(halfNormal, halfNormal.Point(1), new RandomSource(5));

        Assert.That(result.Divergences, Is.Positive);
        Assert.That(result.Converged, Is.False);
        Assert.That(result.Samples.Quantile(0)[0], Is.Positive);
        Assert.That(() => new Nuts().Run(halfNormal, halfNormal.Point(-1), new RandomSource(5)), Throws.ArgumentException);
    }

    [Test]
    public void Scattered_starts_reveal_separate_modes()
    {
        var x = LinearOperator.Identity(Domain.Scalar);
        var wells = new StandardNormal(x.Domain).Of(20 * (Pow(x, 2) + -1.0));
        Field[] starts = [Field.Constant(x.Domain, -1), Field.Constant(x.Domain, 1)];

        Assert.That(new Nuts { Warmup = 100, Draws = 100 }.Run(wells, starts, new RandomSource(6)).RHat, Is.GreaterThan(1.3));
    }

    [Test]
    public void Results_do_not_depend_on_ranks_or_threads([Values(1, 3)] int chains)
    {
        var energy = PoissonProblem.Create(chains == 1 ? 17_000 : 50, spread: 0.1);
        var nuts = new Nuts { Chains = chains, Warmup = 30, Draws = 4, Thinning = 2, MaxDepth = 3 };

        FakeRanks.AssertSameBitsForAnySplit(ranks =>
        {
            var result = (nuts with { Communicator = ranks }).Run(energy, new Field(energy.Domain), new RandomSource(7));
            return [result.Chains[^1].StepSize, .. result.Samples.SelectMany(sample => sample.ToArray())];
        });
    }

    [Test]
    public void A_step_size_adaptation_resumes_exactly_and_finds_its_target()
    {
        var (whole, resumed) = (new StepSizeAdaptation(5, 0.7), new StepSizeAdaptation(5, 0.7));
        for (var update = 0; update < 1000; update++)
        {
            whole.Update(Math.Exp(-whole.StepSize));
            resumed.Update(Math.Exp(-resumed.StepSize));
            resumed = StepSizeAdaptation.FromArray(resumed.ToArray());
        }

        Assert.That(resumed.FinalStepSize, Is.EqualTo(whole.FinalStepSize));
        Assert.That(Math.Exp(-whole.FinalStepSize), Is.EqualTo(0.7).Within(0.01));
        Assert.That(() => StepSizeAdaptation.FromArray([2, 1, 0.8, 0, 0, 0]), Throws.ArgumentException);
    }

    [Test]
    public void Transitions_serve_inside_a_Gibbs_scheme()
    {
        // x | τ is normal with the precision τ, and τ is gamma of shape 3 and rate 3, so the mean of τ must come out as 1.
        var (random, domain) = (new RandomSource(8), new Unstructured(2));
        var (position, root, precision, precisions) =
            (new Field(domain), LinearOperator.Identity(domain), 1.0, new List<double>());
        var tuning = new StepSizeAdaptation(Nuts.GuessStepSize(new StandardNormal(domain), position, root, random));
        for (var sweep = 0; sweep < 5000; sweep++)
        {
            var warm = sweep >= 500;
            var energy = precision * new StandardNormal(domain);
            var move = Nuts.Transition(energy, position, root, warm ? tuning.FinalStepSize : tuning.StepSize, random);
            if (!warm)
            {
                tuning.Update(move.AcceptanceRate);
            }

            position = move.Position;
            precision = random.NextGamma(4) / (3 + position.Dot(position) / 2);
            precisions.Add(precision);
        }

        Assert.That(precisions.Skip(500).Average(), Is.EqualTo(1).Within(0.05));
    }
}
