namespace D4po.Inference;

/// <summary>One round of one Markov chain. It moves fields and spectra by their gradient, and the sources in between.</summary>
internal sealed class Chain(Workbench bench, Posterior posterior, PosteriorGeometry geometry, ArrayBag bag, RandomSource random)
{
    /// <summary>The Langevin steps between two samples.</summary>
    private const int Steps = 9;

    /// <summary>The Langevin step in posterior widths. Beyond it, retries cost more than the longer step gains.</summary>
    private const double LargestStep = 0.4;

    /// <summary>About the frequency of the slowest directions, in which components trade flux.</summary>
    private const double Friction = 0.2;

    private const int DeepestTree = 8;
    private const string AdaptationKey = "adaptation";
    private const string StepKey = "step";

    private readonly Field position = bag.Field(Keys.Position, posterior.Domain);
    private Field? momentum;

    /// <summary>How fields and spectra move.</summary>
    public enum Move
    {
        Langevin,

        /// <summary>By the no-U-turn sampler.</summary>
        Exact,

        /// <summary>By the no-U-turn sampler, while it tunes its step.</summary>
        Adapting,
    }

    public Tally Tally { get; } = new(posterior, bag);

    private double Step { get => bag[StepKey]; set => bag[StepKey] = value; }

    /// <summary>
    /// Gives all chains the longest no-U-turn step that any has tuned. They share one mass, and tuning errs on the short side: one
    /// divergence late in it can make a chain four times as slow.
    /// </summary>
    public static void ShareExactStep(IReadOnlyList<ArrayBag> chains)
    {
        var longest = chains.Max(chain => StepSizeAdaptation.FromArray(chain.Get(AdaptationKey)).FinalStepSize);
        foreach (var chain in chains)
        {
            chain.Set(AdaptationKey, new StepSizeAdaptation(longest).ToArray());
        }
    }

    /// <summary>Lets the Langevin step start afresh, for a new mass.</summary>
    /// <param name="share">The share of the largest step to start with.</param>
    public void ResetStep(double share) => Step = Math.Min(share * LargestStep, bag.Has(StepKey) ? 2 * Step : LargestStep);

    /// <summary>Takes some samples into the tally.</summary>
    /// <param name="kept">How many of the tally's samples are kept whole.</param>
    /// <param name="apart">The distance between those.</param>
    public void Run(int samples, Move move, int kept = 0, int apart = 1)
    {
        var samplers = posterior.SourceLayers.Select(layer => new SourceSampler(bench, layer, geometry.Scan(layer))).ToArray();
        var expected = new double[bench.Photons.Counts.Length];
        bag[Keys.Evaluations] = 0;
        for (var sample = 0; sample < samples; sample++)
        {
            bench.Cancellation.ThrowIfCancellationRequested();
            var (coordinates, root) = geometry.WithSpectra(position, moveAmplitudes: false);
            var energy = coordinates.Transform(posterior.Energy);
            coordinates.Convert(position, toWhite: false);
            bag[Keys.Evaluations] += move == Move.Langevin
                ? MoveByLangevin(energy, root)
                : MoveExactly(energy, root, adapt: move == Move.Adapting);
            coordinates.Convert(position, toWhite: true);

            using var snapshot = new Snapshot(posterior, position);
            if (sample == samples - 1)
            {
                bag[Keys.Misfit] = bench.Misfit(snapshot);
            }

            bench.Photons.Gather(snapshot, expected);
            foreach (var sampler in samplers)
            {
                sampler.Sweep(position, expected, random.Spawn());
            }

            Tally.Add(position, snapshot, keep: Tally.Count % apart == 0 && Tally.Count / apart < kept);
        }
    }

    private int MoveByLangevin(Energy energy, LinearOperator root)
    {
        momentum ??= random.Normal(root.Domain);
        var dynamics = new Langevin { StepSize = Step, Friction = Friction };
        var result = dynamics.Advance(energy, position, momentum, root, Steps, random);

        // The step settles where about one sample in six needs a retry.
        var factor = result switch
        {
            { Completed: false } => 0.4,
            { Retries: > 0 } => Math.Pow(0.9, result.Retries),
            _ => 1.02,
        };
        Step = Math.Min(LargestStep, Step * factor);
        if (!result.Completed)
        {
            random.FillNormal(momentum);
        }

        return Step > 1e-12
            ? result.Evaluations
            : throw new ArithmeticException(
                "The chain cannot move, as the energy or its gradient is not finite. Check the responses and custom components.");
    }

    private int MoveExactly(Energy energy, LinearOperator root, bool adapt)
    {
        var adaptation = bag.Has(AdaptationKey)
            ? StepSizeAdaptation.FromArray(bag.Get(AdaptationKey))
            : new StepSizeAdaptation(Nuts.GuessStepSize(energy, position, root, random) / 2);
        var stepSize = adapt ? adaptation.StepSize : adaptation.FinalStepSize;
        var transition = Nuts.Transition(energy, position, root, stepSize, random, DeepestTree);
        transition.Position.CopyTo(position);
        if (adapt)
        {
            adaptation.Update(transition.AcceptanceRate);
        }

        bag.Set(AdaptationKey, adaptation.ToArray());
        bag[Keys.Divergences] += transition.Diverged && !adapt ? 1 : 0;
        return transition.Steps + 1;
    }
}
