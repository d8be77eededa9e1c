namespace D4po.Minimizers.Tests;

[NonParallelizable]
public class DistributedEnergyTests
{
    private const int Observations = 5;

    private static readonly RegularGrid Line = RegularGrid.Periodic([12], 1.0 / 12);
    private static readonly Operator Model = Operator.Stack(
        ("flux", Pointwise.Exp(new CorrelatedField("s", Line, (2, 1), (0.7, 0.3), new MaternSpectrum((2, 1))))),
        ("floor", Parameter.LogNormal("floor", 1, 1)));

    private static readonly Field Start = new(Model.Domain);
    private static readonly Field Fluxes = Model.Apply(new RandomSource(1).Normal(Model.Domain));
    private static readonly Sampler BriefSampler = new() { Chains = 2, MaxRounds = 1 };
    private static readonly Mgvi BriefMgvi = new() { SamplePairs = 2, Rounds = 2 };
    private static readonly GeoVi BriefGeoVi = new() { SamplePairs = 2, Rounds = 2, BendingSteps = 3 };
    private static readonly Nuts BriefNuts = new() { Chains = 3, Warmup = 5, Draws = 4, MaxDepth = 3 };

    [Test]
    public void It_is_the_plain_sum_of_its_terms()
    {
        var plain = Enumerable.Range(0, Observations).Select(Observed).Aggregate((a, b) => a + b).At(Fluxes);
        var direction = new RandomSource(2).Normal(Fluxes.Domain);
        var results = FakeRanks.Run(2, ranks =>
        {
            Checks.Gradient(Likelihood(ranks), Fluxes);
            using var state = Likelihood(ranks).At(Fluxes);
            return (state.Value, Gradient: state.Gradient.ToArray(), Product: (state.Metric * direction).ToArray());
        });

        Assert.That(results[1].Value, Is.EqualTo(plain.Value).Within(1e-10));
        Assert.That(results[1].Gradient, Is.EqualTo(plain.Gradient.ToArray()).Within(1e-10));
        Assert.That(results[1].Product, Is.EqualTo((plain.Metric * direction).ToArray()).Within(1e-10));
    }

    [Test]
    public void Its_flat_coordinates_give_the_whole_metric_unless_a_term_on_any_rank_has_none()
    {
        var direction = new RandomSource(2).Normal(Fluxes.Domain);
        var product = Likelihood(Communicator.Local).At(Fluxes).Metric * direction;
        var results = FakeRanks.Run(2, ranks =>
        {
            using var workspace = new Workspace();
            var jacobian = Likelihood(ranks).FlatCoordinates.Linearize(Fluxes, workspace).Jacobian;
            var curved = Likelihood(ranks, 2, index => index == 1 ? new WithoutCoordinates() : Observed(index));
            return (Product: (jacobian.Adjoint * (jacobian * direction)).ToArray(), Curved: curved.FlatCoordinates);
        });

        Assert.That(results.Select(result => result.Product), Has.All.EqualTo(product.ToArray()).Within(1e-10));
        Assert.That(results.Select(result => result.Curved), Has.All.Null);
    }

    [Test]
    public void Samples_have_the_metric_as_their_covariance()
    {
        var (metric, ones) = (Likelihood(Communicator.Local).At(Fluxes).Metric, Field.Constant(Fluxes.Domain, 1));
        var random = new RandomSource(3);
        var variance = Enumerable.Range(0, 2000).Average(_ => Math.Pow(metric.Sample(random).Sum(), 2));

        Assert.That(variance, Is.EqualTo(ones.Dot(metric * ones)).Within(12).Percent);
    }

    [Test]
    public void Each_term_is_created_on_one_rank_only()
    {
        var created = FakeRanks.Run(3, ranks =>
        {
            var own = new List<int>();
            _ = Likelihood(ranks, 7, index =>
            {
                own.Add(index);
                return Observed(index);
            });
            return string.Concat(own);
        });

        Assert.That(string.Join(' ', created), Is.EqualTo("012 34 56"));
    }

    [Test]
    public void Sums_do_not_depend_on_the_split([Values(1, 2, 13)] int count) => FakeRanks.AssertSameBitsForAnySplit(ranks =>
    {
        using var state = Likelihood(ranks, count).At(Fluxes);
        return [state.Value, .. Bits([state.Gradient, state.Metric * Fluxes, state.Metric.Sample(new(4))])];
    });

    [Test]
    public void Drivers_do_not_depend_on_the_split(
        [Values("newton", "sampler", "mgvi", "geovi", "nuts", "evidence")] string driver) =>
        FakeRanks.AssertSameBitsForAnySplit(ranks => Drive(driver, Posterior(ranks), Communicator.Local));

    [Test]
    public void The_search_for_modes_keeps_the_ranks_in_step()
    {
        var expected = Drive("search", Posterior(Communicator.Local), Communicator.Local);
        var results = FakeRanks.Run(2, ranks => Drive("search", Posterior(ranks), Communicator.Local));

        Assert.That(results.All(expected.SequenceEqual));
    }

    [Test]
    public void Groups_share_terms_and_tasks_at_once([Values("sampler", "mgvi", "geovi", "nuts", "evidence")] string driver)
    {
        var expected = Drive(driver, Posterior(Communicator.Local), Communicator.Local);
        var results = FakeRanks.RunInGroups(2, 2, (within, across) => Drive(driver, Posterior(within), across));

        Assert.That(results.All(expected.SequenceEqual));
    }

    [Test]
    public void A_term_that_cannot_be_loaded_fails_every_rank()
    {
        var errors = FakeRanks.Run(2, ranks =>
            Assert.Catch(() => Likelihood(ranks, 2, index => index == 1 ? throw new IOException("lost") : Observed(index))));

        Assert.That(errors[1], Is.TypeOf<IOException>());
        Assert.That(errors[0].Message, Does.Contain("rank 1: lost"));
    }

    [Test]
    public void A_failing_term_fails_the_ranks_of_all_groups([Values("sampler", "mgvi")] string driver, [Values(1, 30)] int call)
    {
        var errors = FakeRanks.RunInGroups(2, 2, (within, across) =>
        {
            var energy = Tripping(within, across.Rank == 1 ? call : 0, () => throw new IOException("lost"));
            return Assert.Catch(() => Drive(driver, energy, across)).Message;
        });

        Assert.That(errors, Is.All.Contain("lost"));
    }

    [Test]
    public void Cancelling_one_rank_stops_all([Values("sampler", "mgvi", "nuts")] string driver, [Values(1, 20)] int call)
    {
        var errors = FakeRanks.RunInGroups(2, 2, (within, across) =>
        {
            using var source = new CancellationTokenSource();
            var energy = Tripping(within, across.Rank == 0 ? call : 0, source.Cancel);
            return Assert.Catch(() => Drive(driver, energy, across, source.Token));
        });

        Assert.That(errors, Is.All.InstanceOf<OperationCanceledException>());
    }

    [Test]
    public void A_failing_checkpoint_fails_every_rank()
    {
        var errors = FakeRanks.RunInGroups(2, 2, (within, across) =>
        {
            var writes = (within.Rank, across.Rank) == (0, 0);
            var sampler =
                BriefSampler with { Communicator = across, OnCheckpoint = writes ? _ => throw new IOException("full") : null };
            return Assert.Catch(() => sampler.Run(WithoutSearch(Posterior(within)))).Message;
        });

        Assert.That(errors, Is.All.Contain("full"));
    }

    [Test]
    public void A_cancelled_minimiser_stops_at_the_same_step_on_all_ranks()
    {
        var fits = FakeRanks.Run(2, ranks =>
        {
            using var source = new CancellationTokenSource();
            return new Lbfgs().Minimize(Tripping(ranks, 5, source.Cancel), Start, null, source.Token);
        });

        Assert.That(fits.Select(fit => fit.Reason), Is.All.EqualTo(StopReason.Cancelled));
        Assert.That(fits[0].Position.ToArray(), Is.EqualTo(fits[1].Position.ToArray()).And.Not.All.Zero);
    }

    [Test]
    public void A_metric_that_cannot_be_sampled_says_so_on_every_rank()
    {
        var dense = new DenseMatrix(Line, Line, [.. Enumerable.Repeat(1.0, Line.Size * Line.Size)]);
        var errors = FakeRanks.Run(2, ranks =>
        {
            var energy = new DistributedEnergy(
                ranks, Line, 2, index => index == 0 ? new StandardNormal(Line) : new Curved(dense));
            return Assert.Catch(() => energy.At(new Field(Line)).Metric.Sample(new(1)));
        });

        Assert.That(errors, Is.All.TypeOf<NotSupportedException>());
    }

    [Test]
    public void Wrong_combinations_are_refused_with_their_cause()
    {
        static string[] Refusals(Action<ICommunicator> mistake) =>
            FakeRanks.Run(2, ranks => Assert.Catch(() => mistake(ranks)).Message);

        Assert.That(Refusals(ranks => Drive("sampler", Posterior(ranks), ranks)), Is.All.Contain("cannot also share out"));
        Assert.That(Refusals(ranks => (BriefSampler with { Seed = ranks.Rank }).Run(Posterior(ranks))), Is.All.Contain("seed"));
        Assert.That(Refusals(ranks => Likelihood(ranks, 2 + ranks.Rank)), Is.All.Contain("out of step"));
        Assert.That(Refusals(ranks => Likelihood(ranks, 2, _ => Likelihood(ranks))), Is.All.Contain("itself be distributed"));
        Assert.That(Refusals(ranks => Likelihood(ranks, 1, _ => new StandardNormal(Line))), Is.All.Contain("add term 0"));
    }

    /// <summary>Each has an exposure of its own, and only every other one reads the floor.</summary>
    private static Energy Observed(int index)
    {
        var random = new RandomSource(index);
        Operator expected = new DiagonalOperator(0.5 + random.Uniform(Line)) * Operator.Variable("flux", Line);
        var counts = random.Poisson(Field.From(Line, cell => 8 + 4 * Math.Sin(cell / 2.0)));
        var floor = new Broadcast(Line) * Operator.Variable("floor", Domain.Scalar);
        return Likelihoods.Poisson(counts).Of(index % 2 == 0 ? expected : expected + floor);
    }

    private static DistributedEnergy Likelihood(ICommunicator ranks, int count = Observations, Func<int, Energy>? term = null) =>
        new(ranks, Model.Target, count, term ?? Observed);

    private static Energy Posterior(ICommunicator ranks, Func<int, Energy>? term = null) =>
        Likelihood(ranks, Observations, term).Of(Model) + new StandardNormal(Model.Domain);

    /// <summary>The posterior, with something happening at one evaluation of its last term.</summary>
    private static Energy Tripping(ICommunicator ranks, int call, Action happening) =>
        Posterior(ranks, index => index < Observations - 1 ? Observed(index) : new Tripwire(Observed(index), call, happening));

    private static double[] Drive(string driver, Energy energy, ICommunicator ranks, CancellationToken token = default) =>
        driver switch
        {
            "newton" => new NewtonCg { MaxIterations = 3 }.Minimize(energy, Start, null, token).Position.ToArray(),
            "search" => Bits((BriefSampler with { Communicator = ranks }).Run(energy, null, null, token).Samples),
            "sampler" => Drive("search", WithoutSearch(energy), ranks, token),
            "mgvi" => Bits((BriefMgvi with { Communicator = ranks }).Run(energy, Start, new(1), null, token).Samples),
            "geovi" => Bits((BriefGeoVi with { Communicator = ranks }).Run(energy, Start, new(1), null, token).Samples),
            "nuts" => Bits((BriefNuts with { Communicator = ranks }).Run(energy, Start, new(1), null, token).Samples),
            _ => [Evidence.LowerBound(energy, new([Start]), new() { Probes = 3, Communicator = ranks }, new(2), token).Value],
        };

    /// <summary>The search over the floor would take most of the sampler's time.</summary>
    private static Energy WithoutSearch(Energy energy) => energy.Holding(Field.Join(("floor", new Field(Domain.Scalar))));

    private static double[] Bits(IEnumerable<Field> fields) => [.. fields.SelectMany(field => field.ToArray())];

    private sealed class Tripwire(Energy energy, int call, Action happening) : Energy(energy.Domain)
    {
        private int calls;

        protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
        {
            if (++calls == call)
            {
                happening();
            }

            return energy.Expand(position, workspace);
        }
    }

    private sealed class Curved(LinearOperator metric) : Energy(metric.Domain)
    {
        protected override EnergyExpansion Evaluate(Field position, Workspace workspace) =>
            new(position.Dot(metric * position) / 2, gradient => metric.Apply(position, gradient), () => metric);
    }

    private sealed class WithoutCoordinates() : Energy(Model.Target)
    {
        protected override EnergyExpansion Evaluate(Field position, Workspace workspace) =>
            Observed(1).Expand(position, workspace);
    }
}
