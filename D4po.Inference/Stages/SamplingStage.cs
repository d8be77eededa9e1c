namespace D4po.Inference;

/// <summary>Runs the chains with a fixed mass until they agree well enough.</summary>
internal sealed class SamplingStage(Workbench bench) : ChainStage(bench, "sampling", 4)
{
    private const int SamplesPerRound = 15;
    private const int LeastRounds = 3;
    private const int AdaptingTransitions = 30;

    private PosteriorGeometry? geometry;

    private double Target => Options.EffectiveSamples ?? (IsExact ? 100 : 25);

    /// <summary>By default, enough rounds for chains that gain only one effective sample in each.</summary>
    private int Limit => Options.MaxRounds ?? (int)(Target + Options.KeptSamples / SamplesPerRound + 15);

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        var latent = Load(state);
        var posterior = latent.Posterior;
        geometry ??= ReferenceGeometry(state, latent);

        if (round == 0 && IsExact)
        {
            RunChains(state, posterior, geometry, random.Fork(-1), (chain, _) =>
                chain.Run(AdaptingTransitions, Chain.Move.Adapting));
            Chain.ShareExactStep(state.Chains);
        }

        // Kept samples are spread over the rounds that every run has.
        var certainRounds = Math.Min(LeastRounds, Limit);
        var apart = Math.Max(1, certainRounds * SamplesPerRound / Math.Max(KeptShare(0, ChainCount), 1));
        var move = IsExact ? Chain.Move.Exact : Chain.Move.Langevin;
        var tallies = RunChains(state, posterior, geometry, random, (chain, index) =>
        {
            if (round == 0)
            {
                chain.Tally.Clear();
            }

            chain.Run(SamplesPerRound, move, KeptShare(index, ChainCount), apart);
        });

        var agreement = Agreement.Of(posterior, tallies);
        var kept = (double)tallies[0].Count / KeptShare(0, ChainCount);
        var progress = new[] { (round + 1.0) / LeastRounds, agreement.Share(Target), kept }.Min();
        state.Converged = progress >= 1;
        state.RHat = agreement.RHat;
        state.EffectiveSamples = agreement.EffectiveSamples;
        return Outcome(state, state.Converged || round + 1 >= Limit ? 1 : progress, CountClear(posterior, geometry, tallies));
    }
}
