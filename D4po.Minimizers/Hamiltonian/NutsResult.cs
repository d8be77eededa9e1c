namespace D4po.Minimizers;

/// <summary>One move of a no-U-turn chain.</summary>
/// <param name="Position">The new position, in a field of its own.</param>
/// <param name="Value">The energy there.</param>
/// <param name="AcceptanceRate">The mean of min(1, exp(−ΔH)) along the trajectory, by which the step size is tuned.</param>
/// <param name="Steps">The leapfrog steps, each one gradient.</param>
/// <param name="Diverged">
/// Whether the integration blew up. The position is still valid, but the chain may be missing a region.
/// </param>
/// <param name="ReachedMaxDepth">Whether the trajectory was cut off before it turned.</param>
public sealed record NutsTransition(
    Field Position, double Value, double AcceptanceRate, int Steps, bool Diverged, bool ReachedMaxDepth);

/// <summary>A transition, the chain that made it, and its number there, from 1 and with the warm-up included.</summary>
public readonly record struct NutsProgress(int Chain, int Iteration, NutsTransition Transition);

/// <summary>How one chain fared after its warm-up.</summary>
/// <param name="StepSize">The tuned step size.</param>
/// <param name="AcceptanceRate">The mean over its transitions.</param>
/// <param name="Steps">The leapfrog steps, each one gradient.</param>
/// <param name="Divergences">The transitions that diverged.</param>
/// <param name="MaxDepthHits">The transitions that were cut off. They cost efficiency, not correctness.</param>
/// <param name="Energies">The energy of each sample.</param>
public sealed record NutsChain(
    double StepSize, double AcceptanceRate, long Steps, int Divergences, int MaxDepthHits, IReadOnlyList<double> Energies)
{
    internal static NutsChain FromArray(double[] values) =>
        new(values[0], values[1], (long)values[2], (int)values[3], (int)values[4], values[5..]);

    internal double[] ToArray() => [StepSize, AcceptanceRate, Steps, Divergences, MaxDepthHits, .. Energies];
}

/// <summary>What the no-U-turn sampler found.</summary>
/// <param name="Samples">The samples, chain after chain.</param>
/// <param name="Chains">How each chain fared.</param>
public sealed record NutsResult(PosteriorSamples Samples, IReadOnlyList<NutsChain> Chains)
{
    private const int WatchedValues = 32;

    /// <summary>The divergent transitions of all chains.</summary>
    public int Divergences => Chains.Sum(chain => chain.Divergences);

    /// <summary>The worst R-hat of the energy and of up to 32 values spread evenly over the position.</summary>
    public double RHat
    {
        get
        {
            var count = Math.Min(WatchedValues, Samples.Domain.Size);
            return Enumerable.Range(0, count)
                .Select(watched => Trace(sample => sample[(int)((long)watched * sample.Size / count)]))
                .Append([.. Chains.Select(chain => chain.Energies.ToArray())])
                .Max(ChainDiagnostics.RHat);
        }
    }

    /// <summary>Whether every chain moved, none diverged, and <see cref="RHat"/> is below 1.05.</summary>
    public bool Converged => Divergences == 0 && Chains.All(chain => chain.Energies.Distinct().Count() > 1) && RHat < 1.05;

    /// <summary>A derived number along each chain, as <see cref="ChainDiagnostics"/> takes it.</summary>
    public IReadOnlyList<double[]> Trace(Func<Field, double> quantity) =>
        [.. Samples.Select(quantity).Chunk(Samples.Count / Chains.Count)];
}
