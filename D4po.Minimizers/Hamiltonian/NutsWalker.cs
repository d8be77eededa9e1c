namespace D4po.Minimizers;

/// <summary>Runs one chain through its warm-up and its draws.</summary>
internal sealed class NutsWalker(
    Nuts options, Energy energy, Field position, RandomSource random, CancellationToken cancellation)
{
    private const int ShortestMassWarmup = 30;

    private LinearOperator root = options.MassRoot ?? LinearOperator.Identity(energy.Domain);
    private int iteration;

    public required Action<int, NutsTransition> Report { get; init; }

    public NutsChain Run(Span<Field> samples)
    {
        var stepSize = WarmUp();
        var energies = new double[samples.Length];
        var (acceptance, steps, divergences, saturated) = (0.0, 0L, 0, 0);
        var transitions = checked(samples.Length * options.Thinning);
        for (var index = 0; index < transitions; index++)
        {
            var transition = Advance(stepSize, null);
            (samples[index / options.Thinning], energies[index / options.Thinning]) = (transition.Position, transition.Value);
            acceptance += transition.AcceptanceRate / transitions;
            steps += transition.Steps;
            divergences += transition.Diverged ? 1 : 0;
            saturated += transition.ReachedMaxDepth ? 1 : 0;
        }

        return new(stepSize, acceptance, steps, divergences, saturated, energies);
    }

    /// <summary>
    /// First the chain finds the bulk of the posterior, then windows learn the mass, and last the step size settles.
    /// </summary>
    private double WarmUp()
    {
        if (!options.AdaptMass || options.Warmup < ShortestMassWarmup)
        {
            return Settle(options.Warmup);
        }

        var (opening, closing) = (Math.Min(75, options.Warmup * 15 / 100), Math.Clamp(options.Warmup / 5, 10, 100));
        Tune(opening, null);
        foreach (var window in MassAdaptation.Windows(options.Warmup - opening - closing))
        {
            var mass = new MassAdaptation(root);
            Tune(window, mass);
            root *= new DiagonalOperator(mass.Scales());
        }

        return Settle(closing);
    }

    /// <summary>
    /// Dual averaging swings widely in a short window and ends on needlessly small steps, so the second half makes only small,
    /// fading corrections (Robbins and Monro).
    /// </summary>
    private double Settle(int transitions)
    {
        var stepSize = Tune(transitions - transitions / 2, null);
        for (var index = 0; index < transitions / 2; index++)
        {
            stepSize *= Math.Exp(3 * (Advance(stepSize, null).AcceptanceRate - options.TargetAcceptance) / (index + 5));
        }

        return stepSize;
    }

    private double Tune(int transitions, MassAdaptation? mass)
    {
        var adaptation = new StepSizeAdaptation(Nuts.GuessStepSize(energy, position, root, random), options.TargetAcceptance);
        for (var index = 0; index < transitions; index++)
        {
            adaptation.Update(Advance(adaptation.StepSize, mass).AcceptanceRate);
        }

        return adaptation.FinalStepSize;
    }

    private NutsTransition Advance(double stepSize, MassAdaptation? mass)
    {
        using var trajectory = new Trajectory(energy, root, random, cancellation);
        var transition = trajectory.Run(position, stepSize, options.MaxDepth, mass);
        position = transition.Position;
        Report(++iteration, transition);
        return transition;
    }
}
