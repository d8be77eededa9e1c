namespace D4po.Minimizers.Tests;

public class EvidenceTests
{
    [Test]
    public void The_bound_is_the_evidence_of_a_linear_problem(
        [Values("mgvi", "geovi", "plain")] string source, [Values(6, 80)] int size)
    {
        var (problem, random) = (new LinearProblem(size, size / 2), new RandomSource(1));
        VariationalInference method = source == "geovi" ? new GeoVi() : new Mgvi();
        method = method with { Solver = new(), SamplePairs = 8 };
        PosteriorSamples samples = method.Run(problem.Energy, problem.Start, random).Samples;
        samples = source == "plain" ? new(samples) : samples;
        var bound = Evidence.LowerBound(problem.Energy, samples, new() { Probes = 64 }, random);

        Assert.That(bound.Converged);
        Assert.That(bound.StandardError, Is.LessThan(size == 6 ? 1e-4 : 3));
        Assert.That(bound.Value, Is.EqualTo(problem.LogEvidence).Within(4 * bound.StandardError + 1e-3));
    }

    [Test]
    public void On_a_curved_posterior_the_bounds_lie_below_quadrature_and_geovi_is_tighter()
    {
        double Gap(VariationalInference method)
        {
            var samples = (method with { SamplePairs = 300 })
                .Run(CurvedProblem.Energy, CurvedProblem.Start, new RandomSource(2)).Samples;
            var bound = Evidence.LowerBound(CurvedProblem.Energy, samples, new LogDeterminant(), new RandomSource(3));
            TestContext.Out.WriteLine($"{bound} against {CurvedProblem.LogEvidence}");
            return CurvedProblem.LogEvidence - bound.Value;
        }

        Assert.That(Gap(new GeoVi()), Is.InRange(0, Gap(new Mgvi())));
    }

    [Test]
    public void A_root_removes_the_scatter_of_the_determinant()
    {
        var problem = new LinearProblem(60, 40);
        var metric = problem.Energy.At(problem.Mean).Metric;
        var rooted = new LogDeterminant { Root = problem.Root };
        var known = (rooted with { RootLogDeterminant = -problem.LogDeterminant / 2 }).Of(metric, new RandomSource(4));
        var unknown = rooted.Of(metric, new RandomSource(4));

        Assert.That(known.Value, Is.EqualTo(problem.LogDeterminant).Within(1e-8));
        Assert.That(unknown.Value, Is.EqualTo(problem.LogDeterminant).Within(4 * unknown.StandardError));
    }

    [Test]
    public void The_quadrature_covers_a_wide_spectrum_and_admits_when_it_is_cut_short()
    {
        var spectrum = Field.From(new Unstructured(500), index => 1e-3 * Math.Pow(1e4, index / 499.0));
        Estimate Of(LogDeterminant options, Field values) => options.Of(new DiagonalOperator(values), new RandomSource(5));

        Assert.That(Of(new() { Probes = 2 }, spectrum).Value, Is.EqualTo(spectrum.Log().Sum()).Within(0.02));
        Assert.That(Of(new() { MaxIterations = 5 }, spectrum).Converged, Is.False);
        Assert.That(() => Of(new(), spectrum - 0.5), Throws.InvalidOperationException);
    }

    [Test]
    public void The_bound_does_not_depend_on_ranks_or_threads()
    {
        var problem = new LinearProblem(30, 10);
        var samples = new Mgvi().Step(problem.Energy, problem.Start, new RandomSource(6));

        FakeRanks.AssertSameBitsForAnySplit(ranks =>
            [Evidence.LowerBound(problem.Energy, samples, new() { Communicator = ranks }, new RandomSource(7)).Value]);
    }
}
