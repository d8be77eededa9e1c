namespace D4po.Inference;

/// <summary>
/// One round of one Markov chain. It alternates between moving fields and spectra by their gradient and moving the sources.
/// </summary>
internal sealed class Chain(Workbench bench, Posterior posterior, PosteriorGeometry geometry, ArrayBag bag, RandomSource random)
{
    /// <summary>The Langevin steps between two samples.</summary>
    private const int Steps = 9;

    /// <summary>The Langevin step in posterior widths. Beyond it, retries cost more than the longer step gains.</summary>
    private const double LargestStep = 0.4;

    /// <summary>About the frequency of the slowest directions, in which components trade flux.</summary>
    private const double Friction = 0.2;

    private const int DeepestTree = 8;

    private readonly Field position = bag.Field("position", posterior.Domain);
    private Field? momentum;

    public Tally Tally { get; } = new(posterior, bag);

    /// <summary>Lets the Langevin step start afresh, for a new mass.</summary>
    /// <param name="share">The share of the largest step to start with.</param>
    public void ResetStep(double share) =>
        bag["step"] = Math.Min(share * LargestStep, bag.Has("step") ? 2 * bag["step"] : LargestStep);

    /// <summary>Takes some samples into the tally.</summary>
    /// <param name="exact">Whether to move by the no-U-turn sampler.</param>
    /// <param name="kept">The tally's first samples that are kept whole, so many apart.</param>
    public void Run(int samples, bool exact, bool adapt, (int Count, int Apart) kept)
    {
        var samplers = posterior.SourceLayers.Select(layer => new SourceSampler(bench, layer, geometry.Scan(layer))).ToArray();
        var expected = new double[bench.Photons.Counts.Length];
        bag["evaluations"] = 0;
        for (var sample = 0; sample < samples; sample++)
        {
            bench.Cancellation.ThrowIfCancellationRequested();
            var (coordinates, root) = geometry.WithSpectra(position, moveAmplitudes: false);
            var energy = coordinates.Transform(posterior.Energy);
            coordinates.Convert(position, toWhite: false);
            bag["evaluations"] += exact ? MoveExactly(energy, root, adapt) : MoveByLangevin(energy, root);
            coordinates.Convert(position, toWhite: true);

            using var snapshot = new Snapshot(posterior, position);
            if (sample == samples - 1)
            {
                bag["misfit"] = bench.Misfit(snapshot);
            }

            bench.Photons.Gather(snapshot, expected);
            foreach (var sampler in samplers)
            {
                sampler.Sweep(position, expected, random.Spawn());
            }

            Tally.Add(position, snapshot, keep: Tally.Count % kept.Apart == 0 && Tally.Count / kept.Apart < kept.Count);
        }
    }

    private int MoveByLangevin(Energy energy, LinearOperator root)
    {
        momentum ??= random.Normal(root.Domain);
        var result = new Langevin { StepSize = bag["step"], Friction = Friction }.Advance(
            energy, position, momentum, root, Steps, random);

        // The step settles where about one sample in six needs a retry.
        bag["step"] = Math.Min(
            LargestStep, bag["step"] * (!result.Completed ? 0.4 : result.Retries > 0 ? Math.Pow(0.9, result.Retries) : 1.02));
        if (!result.Completed)
        {
            random.FillNormal(momentum);
        }

        return bag["step"] > 1e-12
            ? result.Evaluations
            : throw new ArithmeticException(
                "The chain cannot move, as the energy or its gradient is not finite. Check the responses and custom components.");
    }

    private int MoveExactly(Energy energy, LinearOperator root, bool adapt)
    {
        var adaptation = bag.Has("adaptation")
            ? StepSizeAdaptation.FromArray(bag.Get("adaptation"))
            : new StepSizeAdaptation(Nuts.GuessStepSize(energy, position, root, random) / 2);
        var transition = Nuts.Transition(
            energy, position, root, adapt ? adaptation.StepSize : adaptation.FinalStepSize, random, DeepestTree);
        transition.Position.CopyTo(position);
        if (adapt)
        {
            adaptation.Update(transition.AcceptanceRate);
        }

        bag.Set("adaptation", adaptation.ToArray());
        bag["divergences"] += transition.Diverged && !adapt ? 1 : 0;
        return transition.Steps + 1;
    }
}
