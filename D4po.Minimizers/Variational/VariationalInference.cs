namespace D4po.Minimizers;

/// <summary>
/// Approximates a posterior by a centre and residuals around it that follow from the energy's metric there. A round draws the
/// residuals in mirrored pairs, then moves the centre to the minimum of the energy averaged over them.
/// </summary>
public abstract record VariationalInference
{
    private protected VariationalInference()
    {
    }

    /// <summary>Half the number of samples.</summary>
    public int SamplePairs { get; init => field = Require.AtLeast(1, value); } = 4;

    /// <summary>The most rounds that <see cref="Run"/> takes. Reaching it is not convergence.</summary>
    public int Rounds { get; init => field = Require.AtLeast(1, value); } = 20;

    /// <summary>The centre has settled when a round lowers the averaged energy by less than this, ½ (shift / σ)².</summary>
    public double EnergyTolerance { get; init => field = Require.AtLeast(0, value); } = 0.01;

    /// <summary>
    /// Solves for the residuals. Without a preconditioner of its own it takes the minimiser's. Loose solves lose variance.
    /// </summary>
    public ConjugateGradient Solver { get; init => field = Require.Given(value); } = new() { Tolerance = 1e-4 };

    /// <summary>Minimises the averaged energy.</summary>
    public Minimizer Minimizer { get; init => field = Require.Given(value); } =
        new NewtonCg { MaxIterations = 20, EnergyTolerance = 1e-3 };

    /// <summary>
    /// Whether the minimiser gets the metric at the centre in place of the average over the samples. The minimum is the same; a
    /// product costs that of one sample, and no sample's linearisation is kept in memory.
    /// </summary>
    public bool MetricAtCentre { get; init; }

    /// <summary>The ranks that share the samples. All must make the same calls, and all get the same result.</summary>
    public ICommunicator Communicator { get; init => field = Require.Given(value); } = Minimizers.Communicator.Local;

    /// <summary>
    /// Takes rounds until the centre settles. All use the same random numbers, so that there is a point to settle on.
    /// </summary>
    /// <param name="energy">The whole posterior, priors included.</param>
    /// <param name="progress">Gets the samples of each round.</param>
    /// <exception cref="OperationCanceledException">Any rank was cancelled.</exception>
    public VariationalResult Run(
        Energy energy, Field start, RandomSource random, IProgress<VariationalSamples>? progress = null,
        CancellationToken cancellation = default)
    {
        var noise = random.Spawn();
        var (centre, relaxation) = (start, 1.0);
        Field? lastShift = null;
        for (var round = 1; ; round++)
        {
            var samples = Step(energy, centre, noise.Fork(0), cancellation);
            progress?.Report(samples);
            var settled = samples.Fit.Converged && samples.Fit.History[0].Value - samples.Fit.Value < EnergyTolerance;
            if (settled || round == Rounds)
            {
                return new(samples, round, settled && samples.ShrunkPairs == 0 && samples.UnsolvedPairs == 0);
            }

            // Centre and residuals can chase each other for ever. Aitken's secant rule takes only part of a shift that swings
            // back.
            var shift = samples.Centre - centre;
            if (lastShift is not null)
            {
                var change = lastShift - shift;
                var secant = change.Dot(lastShift) / change.Dot(change);
                relaxation = secant > 0 ? Math.Clamp(relaxation * secant, 0.1, 1) : 1;
            }

            (centre, lastShift) = (centre + relaxation * shift, shift);
        }
    }

    /// <summary>
    /// One round: draws residuals at <paramref name="centre"/>, and returns them as samples around the improved centre.
    /// </summary>
    /// <exception cref="OperationCanceledException">Any rank was cancelled.</exception>
    public VariationalSamples Step(Energy energy, Field centre, RandomSource random, CancellationToken cancellation = default)
    {
        var pairs = Draw(energy, centre, random, cancellation);
        Field[] residuals = [.. pairs.SelectMany(pair => pair.Residuals)];

        // Ranks must stop together, so with several it is the shared tasks that watch the token, not the minimiser.
        var averaged = new AveragedEnergy(energy, residuals, MetricAtCentre, Communicator, cancellation);
        var fit = Minimizer.Minimize(averaged, centre, null, Communicator.Size == 1 ? cancellation : default);
        return fit.Reason == StopReason.Cancelled
            ? throw new OperationCanceledException(cancellation)
            : new(residuals.Select(residual => Kernels.Add(residual, fit.Position, residual)), this, fit, pairs);
    }

    internal ResidualPair[] Draw(Energy energy, Field centre, RandomSource random, CancellationToken cancellation)
    {
        using var workspace = new Workspace();
        using var state = energy.At(centre);
        if (!(double.IsFinite(state.Value) && state.Gradient.IsFinite()))
        {
            throw Require.FiniteStart(state.Value, nameof(centre));
        }

        var solver = Solver with { Preconditioner = Solver.Preconditioner ?? Minimizer.Preconditioner?.Invoke(state) };
        var draw = Sampler(energy, state, solver, workspace, cancellation);
        var (noise, pairs) = (random.Spawn(), new ResidualPair[SamplePairs]);
        Communicator.RunOwn(SamplePairs, index =>
        {
            pairs[index] = draw(noise.Fork(index));
            cancellation.ThrowIfCancellationRequested();
            pairs[index].ShrinkIntoRange(energy, state);
        });
        for (var index = 0; index < SamplePairs; index++)
        {
            (pairs[index] ??= new(new Field(energy.Domain))).Share(Communicator, index);
        }

        return pairs;
    }

    /// <summary>Prepares what all draws at one centre share. The result is called from several threads.</summary>
    private protected abstract Func<RandomSource, ResidualPair> Sampler(
        Energy energy, EnergyState centre, ConjugateGradient solver, Workspace workspace, CancellationToken cancellation);
}
