namespace D4po.Inference;

/// <summary>How the posterior is explored.</summary>
public enum Method
{
    /// <summary>Langevin chains over fields, spectra and sources, started from a short <see cref="D4po"/> fit.</summary>
    Langevin,

    /// <summary>The paper's scheme: the mode for the fields, the Gibbs update for the spectra.</summary>
    D4po,

    /// <summary>The mode of fields and spectra together.</summary>
    Map,

    /// <summary>Maximum likelihood without priors, the paper's baseline. It estimates only the total flux.</summary>
    Ml,

    /// <summary>The paper's full Gibbs free energy, with a temperature and the spectra's uncertainty.</summary>
    Gibbs,

    /// <summary>Metric Gaussian variational inference.</summary>
    Mgvi,

    /// <summary>Geometric variational inference.</summary>
    GeoVi,

    /// <summary>Exact no-U-turn sampling of fields and spectra, alternating with Metropolis moves of the sources.</summary>
    Nuts,
}

/// <summary>The order in which the methods that seek a mode update its parts.</summary>
public enum Schedule
{
    /// <summary>All components at once, then all spectra.</summary>
    Joint,

    /// <summary>The paper's eight steps: one component at a time, each followed by its spectra.</summary>
    Paper,
}

/// <summary>How the methods that seek a mode turn the log flux m and its variance D into a flux.</summary>
public enum FluxEstimator
{
    /// <summary>MAP-δ: exp(m).</summary>
    MapDelta,

    /// <summary>MAP-G: exp(m + D/2).</summary>
    MapG,
}

/// <summary>
/// How the fields are fitted at fixed spectra, in the methods that seek a mode and in the first fit of the others.
/// </summary>
public enum FitMinimizer
{
    /// <summary>Newton's method with conjugate gradient, which needs the fewest evaluations.</summary>
    NewtonCg,

    /// <summary>Limited-memory BFGS.</summary>
    Lbfgs,

    /// <summary>Preconditioned steepest descent.</summary>
    SteepestDescent,
}

/// <summary>What the ranks of a run divide among themselves.</summary>
public enum Sharing
{
    /// <summary>Chains and samples. Every rank holds all observations.</summary>
    Chains,

    /// <summary>Observations. Every rank holds an equal run of neighbouring ones, and all work on one chain at a time.</summary>
    Observations,
}

/// <summary>The settings of a reconstruction.</summary>
public sealed record ReconstructionOptions
{
    /// <summary>How the posterior is explored.</summary>
    public Method Method { get; init; }

    /// <summary>The same seed gives the same bits, for any number of threads or ranks.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>The most rounds after the warm-up; null for the method's own limit.</summary>
    public int? MaxRounds { get; init => field = value is { } rounds ? (int)Valid.AtLeast(rounds, 1, nameof(MaxRounds)) : null; }

    /// <summary>The number of chains, or of mirrored sample pairs in variational inference; null for the method's own.</summary>
    public int? Chains { get; init => field = value is { } chains ? (int)Valid.AtLeast(chains, 2, nameof(Chains)) : null; }

    /// <summary>
    /// The effective number of samples at which chains stop; null for the method's own. The error of a mean is its spread over
    /// the root of this.
    /// </summary>
    public double? EffectiveSamples
    {
        get;
        init => field = value is { } count ? Valid.AtLeast(count, 1, nameof(EffectiveSamples)) : null;
    }

    /// <summary>How many posterior samples of the fluxes to keep, at most. Chains run until they have that many.</summary>
    public int KeptSamples { get; init => field = (int)Valid.AtLeast(value, 0, nameof(KeptSamples)); }

    /// <summary>
    /// The pixels along a side of the zones on which the smooth flux of an image is first held, a power of two; 1 keeps it on the
    /// pixels, and null lets the run choose. The zones are refined if the photons tell finer structure.
    /// </summary>
    public int? ZoneSide
    {
        get;
        init => field = value is not { } side || int.IsPow2(side) ? value
            : throw new ArgumentOutOfRangeException(nameof(ZoneSide), value, "A zone's side must be a power of two.");
    }

    /// <summary>The order of updates for the methods that seek a mode.</summary>
    public Schedule Schedule { get; init; }

    /// <summary>The minimiser of the fits. All reach the same mode.</summary>
    public FitMinimizer Minimizer { get; init; }

    /// <summary>The flux estimator for <see cref="Method.D4po"/> and <see cref="Method.Map"/>.</summary>
    public FluxEstimator Estimator { get; init; }

    /// <summary>The temperature of <see cref="Method.Gibbs"/>, above 0 (the mode) and at most 1 (the posterior).</summary>
    public double Temperature
    {
        get;
        init => field = value is > 0 and <= 1
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Temperature), "Temperature must be above 0 and at most 1.");
    } = 1;

    /// <summary>Whether to estimate <see cref="Diagnostics.EvidenceBound"/>, which takes about as long as the fit.</summary>
    public bool Evidence { get; init; }

    /// <summary>The processes that share the work. Every rank gets the result.</summary>
    public ICommunicator Communicator { get; init; } = Minimizers.Communicator.Local;

    /// <summary>
    /// What the ranks divide. To save memory by sharing observations, give the model a function that loads them. The result does
    /// not depend on the number of ranks, but it does on this choice, as it does on the seed.
    /// </summary>
    public Sharing Share { get; init; }

    /// <summary>Gets the state after each round, to store it. Its arrays are valid only during the call.</summary>
    public Action<Checkpoint>? OnCheckpoint { get; init; }

    /// <summary>A state to go on from, made with the same model and settings. The result is that of an unbroken run.</summary>
    /// <remarks>A checkpoint of version 0.1 is a warm start: its fit is taken over, and its samples are drawn again.</remarks>
    public Checkpoint? Resume { get; init; }

    /// <summary>This rank's observations, once a run that shares them has begun.</summary>
    internal IObservationShare? OwnShare { get; init; }

    /// <summary>The number of chains, unless the run finds a reason for more.</summary>
    internal int FirstChains => Chains ?? 2;
}

/// <summary>The whole state of a reconstruction between two rounds, as named arrays.</summary>
/// <param name="Arrays">The state; its names and layout belong to <see cref="Layout"/>.</param>
public sealed record Checkpoint(IReadOnlyDictionary<string, double[]> Arrays)
{
    /// <summary>The version of the names and layout of the arrays, which is stored among them.</summary>
    internal const int Layout = 2;
}
