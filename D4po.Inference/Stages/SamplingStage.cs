namespace D4po.Inference;

/// <summary>Runs the chains with a fixed mass until they agree well enough.</summary>
internal sealed class SamplingStage(Workbench bench) : ChainStage(bench, "sampling", 4)
{
    private const int SamplesPerRound = 15;
    private const int LeastRounds = 3;
    private const int AdaptingTransitions = 30;

    private PosteriorGeometry? geometry;

    private double Target => Options.EffectiveSamples ?? (IsExact ? 200 : 25);

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        var estimate = LatentState.Load(Bench.First, state.Shared);
        var posterior = estimate.Posterior;
        geometry ??= ReferenceGeometry(state, estimate);

        // Kept samples are spread over the rounds that every run has.
        var apart = Math.Max(1, LeastRounds * SamplesPerRound / Math.Max(KeptShare(0, ChainCount), 1));
        var tallies = RunChains(state, posterior, geometry, random, (chain, index) =>
        {
            if (round == 0)
            {
                chain.Run(IsExact ? AdaptingTransitions : 0, exact: true, adapt: true, (0, 1));
                chain.Tally.Clear();
            }

            chain.Run(SamplesPerRound, IsExact, adapt: false, (KeptShare(index, ChainCount), apart));
        });

        var agreement = Agreement.Of(posterior, tallies);
        var progress = new[] { (round + 1.0) / LeastRounds, agreement.Share(Target),
            (double)tallies[0].Count / KeptShare(0, ChainCount) }.Min();
        var converged = progress >= 1;
        (state.Shared["converged"], state.Shared["r-hat"], state.Shared["effective"]) = (converged
            ? 1
            : 0, agreement.RHat, agreement.EffectiveSamples);
        var limit = Options.MaxRounds ?? (int)(Target + Options.KeptSamples / SamplesPerRound + 15);
        return Outcome(state, converged || round + 1 >= limit ? 1 : progress, CountClear(posterior, geometry, tallies));
    }
}
