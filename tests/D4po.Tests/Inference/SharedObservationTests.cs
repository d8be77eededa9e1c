using System.Runtime.CompilerServices;
using D4po.Minimizers.Tests;

namespace D4po.Tests;

/// <summary>Reconstructions in which each rank holds only some observations. The ranks are threads of this process.</summary>
[NonParallelizable]
public class SharedObservationTests
{
    private const int Count = 5, SourceCell = 20;

    private static readonly Axis Energy = Toy.Line("energy", 2), Sky = Toy.Line("sky", 32);
    private static readonly Domain Cube = Axis.Product(Energy, Sky);
    private static readonly Field Smooth = Field.From(Cube, bin => Math.Exp(0.7 * Math.Sin(bin % 32 / 5.0) - 0.5 * (bin / 32)));
    private static readonly Field Bright = Field.From(Cube, bin => bin % 32 == SourceCell ? 30 : 0);
    private static readonly CorrelatedComponent Diffuse = new("diffuse", Energy, Sky) { SlopeAlong = "energy" };
    private static readonly PointSourceComponent Points = new("points", "sky", Energy, Sky);
    private static readonly ReconstructionOptions Quick = new() { Share = Sharing.Observations, MaxRounds = 1 };

    [TestCase(Method.Langevin, false)]
    [TestCase(Method.Langevin, true)]
    [TestCase(Method.D4po, false)]
    [TestCase(Method.Ml, false)]
    public void The_result_has_the_same_bits_on_any_number_of_ranks(Method method, bool hasPositions) =>
        FakeRanks.AssertSameBitsForAnySplit(ranks => Numbers(Reconstruction.Run(
            Model(hasPositions ? Points with { Positions = [SourceCell, SourceCell + 1] } : Points),
            Quick with { Method = method, Communicator = ranks, Evidence = method == Method.D4po })));

    [Test]
    public void A_custom_component_finds_its_parameter()
    {
        var glow = new CustomComponent(
            "glow", new DiagonalOperator(Smooth) * new Broadcast(Cube) * Parameter.LogNormal("level", 2, 2), Energy, Sky);
        var response = Toy.Blur(Cube, 10);
        var model = new PhotonModel([glow], 3, index =>
            new Observation($"run{index}", new RandomSource(index).Poisson(response * (3 * Smooth))).Seeing(response, glow));

        var levels = FakeRanks.Run(2, ranks =>
            Reconstruction.Run(model, Quick with { Method = Method.Nuts, Communicator = ranks }).Parameters.Single().Mean);

        Assert.That(levels, Has.All.EqualTo(3).Within(0.15));
    }

    [Test]
    public void The_shared_posterior_is_that_of_the_whole_model()
    {
        var model = Model(Points with { Positions = [SourceCell] });
        var whole = LatentPosterior.Of(model);
        var (position, direction) = (Toy.Jitter(whole.Start(), 1), new RandomSource(2).Normal(whole.Domain));
        using var wanted = whole.Energy.At(position);
        var (gradient, product) = (wanted.Gradient, wanted.Metric * direction);

        var errors = FakeRanks.Run(2, ranks =>
        {
            using var state = LatentPosterior.Of(model.Part(new RankShare(ranks, Count))).Energy.At(position);
            return Math.Abs(state.Value / wanted.Value - 1) + Toy.Error(state.Gradient, gradient)
                + Toy.Error(state.Metric * direction, product);
        });

        Assert.That(errors, Has.All.LessThan(1e-10));
    }

    [Test]
    public void Chains_find_what_they_find_with_all_observations_at_hand()
    {
        var alone = Reconstruction.Run(Model(Points));

        var shared = FakeRanks.Run(2, ranks =>
            Reconstruction.Run(Model(Points), Quick with { Communicator = ranks, MaxRounds = 4 }))[1];

        var (ours, theirs) = (shared["diffuse"], alone["diffuse"]);
        Assert.That((ours.Mean - theirs.Mean).Norm() / theirs.StandardDeviation.Norm(), Is.LessThan(0.6));
        Assert.That(ours.StandardDeviation.Norm() / theirs.StandardDeviation.Norm(), Is.EqualTo(1).Within(0.25));
        Assert.That(shared.Sources[0].Cells[0].Cell, Is.EqualTo(SourceCell));
        Assert.That(shared.Sources[0].Counts, Is.EqualTo(alone.Sources[0].Counts).Within(3).Percent);
        Assert.That(shared.Parameters.Select(one => one.Name), Is.EqualTo(alone.Parameters.Select(one => one.Name)));
        foreach (var (own, other) in shared.Parameters.Zip(alone.Parameters))
        {
            Assert.That(own.Mean, Is.EqualTo(other.Mean).Within(other.StandardDeviation), own.Name);
        }

        Assert.That(alone.Expected.Select(one => Toy.Error(shared.Expected[one.Key], one.Value)), Has.All.LessThan(0.03));
    }

    [Test]
    public void A_period_is_found_and_fitted_although_no_rank_holds_the_whole_light_curve()
    {
        var time = Toy.Line("time", 256);
        var source = new CorrelatedComponent("source", time);
        var rate = Field.From(time.Space, bin => 30 * (1 + 0.4 * Math.Sin(2 * Math.PI * 41.3 * bin / 256)));
        Field ReadCounts(int half) =>
            new RandomSource(half).Poisson(new Slice(time.Space, (128 * half)..(128 * (half + 1))) * rate);

        var results = FakeRanks.Run(2, ranks =>
        {
            Observation Slab(int index)
            {
                var half = new Slice(time.Space, (128 * index)..(128 * (index + 1)));
                return new Observation($"half{index}", ReadCounts(index)).Seeing(half, source);
            }

            var model = new PhotonModel([source], count: 2, Slab);
            var result = Reconstruction.Run(model, new() { Communicator = ranks, Share = Sharing.Observations });
            return result;
        });

        Assert.That(results.Select(result => result.Periods[0].Frequency.Mean), Has.All.EqualTo(41.3).Within(0.2));
        Assert.That(results.Select(result => Toy.Error(result["source"].Mean, rate)), Has.All.LessThan(0.1));
    }

    [Test]
    public void A_rank_keeps_only_its_own_observations_while_it_fits()
    {
        var held = FakeRanks.Run(2, ranks =>
        {
            List<(int Index, WeakReference Counts)> loaded = [];
            int[] alive = null;
            var model = new PhotonModel([Diffuse, Points], Count, index => Watched(Load(index, Points), index, loaded));
            Reconstruction.Run(model, Quick with
            {
                Method = Method.Map,
                Communicator = ranks,
                OnCheckpoint = _ =>
                {
                    GC.Collect();
                    alive = [.. loaded.Where(one => one.Counts.IsAlive).Select(one => one.Index).Order()];
                },
            });
            return alive;
        });

        Assert.That(held, Is.EqualTo((int[][])[[0, 1, 2], [3, 4]]));
    }

    [Test]
    public void A_run_that_one_rank_cancels_ends_on_all_and_resumes_on_another_number()
    {
        Checkpoint saved = null;
        var endings = FakeRanks.Run(3, ranks =>
        {
            using var stop = new CancellationTokenSource();
            var rounds = 0;
            void Save(Checkpoint state)
            {
                if (++rounds == 6 && ranks.Rank == 2)
                {
                    saved = new(state.Arrays.ToDictionary(array => array.Key, array => array.Value.ToArray()));
                    stop.Cancel();
                }
            }

            var options = Quick with { Communicator = ranks, OnCheckpoint = Save };
            return Failure(() => Reconstruction.Run(Model(Points), options, null, stop.Token));
        });
        Assert.That(endings, Has.All.InstanceOf<OperationCanceledException>());

        var resumed = FakeRanks.Run(2, ranks =>
            Numbers(Reconstruction.Run(Model(Points), Quick with { Communicator = ranks, Resume = saved })));

        Assert.That(resumed, Has.All.EqualTo(Numbers(Reconstruction.Run(Model(Points), Quick))));
    }

    [Test]
    public void An_error_on_one_rank_ends_all()
    {
        var endings = FakeRanks.Run(2, ranks => Failure(() => Reconstruction.Run(Model(Points), Quick with
        {
            Communicator = ranks,
            OnCheckpoint = _ => _ = ranks.Rank == 0 ? throw new IOException("The disk is full.") : _,
        })));

        Assert.That(endings, Has.All.Message.Contains("The disk is full."));
    }

    [Test]
    public void Counts_that_nothing_explains_are_refused_alike_on_all_ranks()
    {
        var blind = new DiagonalOperator(Field.From(Cube, bin => bin == 7 ? 0 : 1));
        var model = new PhotonModel([Diffuse], 2, index => new Observation($"run{index}", Field.Constant(Cube, 3))
            .Seeing(index == 1 ? blind : Toy.Blur(Cube, 1), Diffuse));

        var endings = FakeRanks.Run(2, ranks => Failure(() => Reconstruction.Run(model, Quick with { Communicator = ranks })));

        Assert.That(endings, Has.All.InstanceOf<ArgumentException>().And.All.Message.Contains("'run1' has counts where"));
    }

    [Test]
    public void What_needs_all_observations_on_one_rank_is_refused()
    {
        var image = new Axis("sky", RegularGrid.Open([16, 16]));
        var stars = new PointSourceComponent("stars", "sky", image);
        PhotonModel Imaging(Component points) =>
            Toy.Seeing(Field.Constant(image.Space, 1), 5, 1, new CorrelatedComponent("glow", image), points);
        var flat = Pointwise.Exp(new CorrelatedField("flat", Sky.Space, (0, 0.1), (0.1, 0.1), new NonparametricSpectrum()));
        var learning = new Observation("odd", Field.Constant(Cube, 3))
            .Seeing(flux => flux.Times(new Broadcast(Cube, 1) * flat), Diffuse);

        Refuses(Imaging(stars), Quick, "clumps = false");
        Refuses(Imaging(stars with { Clumps = false, LimitsAt = [new(3, 3)] }), Quick, "Upper limits for 'stars'");
        Refuses(new([Diffuse], learning), Quick, "'odd' learns a Gaussian field");
        FakeRanks.Run(2, ranks => Refuses(Imaging(stars), Quick with { Communicator = ranks }, "Start fewer ranks"));

        static Exception Refuses(PhotonModel model, ReconstructionOptions options, string phrase)
        {
            var error = Failure(() => Reconstruction.Run(model, options));
            Assert.That(error, Is.InstanceOf<ArgumentException>().With.Message.Contains(phrase));
            return error;
        }
    }

    [Test]
    public void Without_sharing_a_model_that_loads_its_observations_is_like_any_other()
    {
        var listed = new PhotonModel([Diffuse, Points], Model(Points).Observations);
        var options = new ReconstructionOptions { MaxRounds = 1 };

        var onDemand = Reconstruction.Run(Model(Points), options);

        Assert.That(Numbers(onDemand), Is.EqualTo(Numbers(Reconstruction.Run(listed, options))));
    }

    private static PhotonModel Model(Component points) => new([Diffuse, points], Count, index => Load(index, points));

    /// <summary>They differ in what a rank must know of others: one has a gain, one no source, and one no photons.</summary>
    private static Observation Load(int index, Component points)
    {
        var (response, known) = (Toy.Blur(Cube, index == 2 ? 1e-9 : 4 + index), Field.Constant(Cube, index == 2 ? 1e-9 : 2));
        var counts = new RandomSource(index).Poisson(response * (index == 4 ? Smooth : Smooth + Bright) + known);
        counts[index] = double.NaN;
        var observation = new Observation($"run{index}", counts)
        {
            KnownBackground = known,
            BackgroundNorm = index == 0 ? 1 : (1, 0.3),
        };
        var gain = Parameter.LogNormal("gain", 1, 0.1);
        return index == 4 ? observation.Seeing(flux => gain * (response * flux), Diffuse)
            : observation.Seeing(response, Diffuse, points);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Observation Watched(Observation observation, int index, List<(int, WeakReference)> loaded)
    {
        loaded.Add((index, new(observation.Counts)));
        return observation;
    }

    private static Exception Failure(Action run)
    {
        try
        {
            run();
            return null;
        }
        catch (Exception error)
        {
            return error;
        }
    }

    private static double[] Numbers(Reconstruction result) =>
    [
        .. result.Components.SelectMany(estimate => estimate.Mean.ToArray().Concat(estimate.StandardDeviation.ToArray())),
        .. result.Expected.Values.SelectMany(expected => expected.ToArray()),
        .. result.Residuals("run4").ToArray().Where(double.IsFinite),
        .. result.Parameters.Select(parameter => parameter.Mean),
        .. result.Sources.SelectMany(source => (double[])[source.Probability, source.Counts]),
        .. result.Diagnostics.History.Select(round => round.Misfit),
        result.Diagnostics.PredictiveProbability ?? 0,
        result.Diagnostics.EvidenceBound?.Item1 ?? 0,
    ];
}
