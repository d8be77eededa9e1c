namespace D4po.Inference;

/// <summary>Says why a run stopped.</summary>
internal static class Verdict
{
    /// <summary>More divergent transitions than this share suggest that the chains miss a region.</summary>
    private const double ToleratedDivergences = 0.02;

    public static Diagnostics Of(Method method, RunState state, IEnumerable<Tally> tallies)
    {
        var divergences = state.Chains.Sum(chain => chain[Keys.Divergences]);
        var diverged = divergences > ToleratedDivergences * tallies.Sum(tally => tally.Count);
        var reason = WhyItStopped(method, state);
        if (divergences > 0)
        {
            reason += $" {divergences} transitions diverged.";
        }

        if (state.UnsolvedDraws > 0)
        {
            reason += $" {state.UnsolvedDraws} solves for the error bars reached their iteration limit, so these may be off.";
        }

        return new()
        {
            Converged = state.Converged && !diverged && state.UnsolvedDraws == 0,
            Reason = reason,
            RHat = state.RHat,
            EffectiveSamples = state.EffectiveSamples,
            EvidenceBound = state.EvidenceBound,
        };
    }

    private static string WhyItStopped(Method method, RunState state) => (method, state.Converged) switch
    {
        (Method.Ml, true) => "The likelihood has stopped rising.",
        (Method.Ml, false) => "The likelihood was still rising at the limit on rounds. Allow more rounds.",
        (Method.D4po or Method.Map or Method.Gibbs, true) => "Fields, spectra and sources have settled.",
        (Method.D4po or Method.Map or Method.Gibbs, false) =>
            "Fields, spectra or sources were still moving at the limit on rounds. Allow more rounds.",
        (_, true) => $"The samples agree, and are worth {state.EffectiveSamples:F0} independent ones or more.",
        (_, false) => $"At the limit on rounds the samples were worth {state.EffectiveSamples:F0} independent ones, "
            + "and were too few or disagreed. Allow more rounds.",
    };
}
