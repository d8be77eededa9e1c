namespace D4po.Inference;

/// <summary>Says why a run stopped.</summary>
internal static class Verdict
{
    /// <summary>More divergent transitions than this share suggest that the chains miss a region.</summary>
    private const double ToleratedDivergences = 0.02;

    public static Diagnostics Of(Method method, RunState state)
    {
        var bag = state.Shared;
        var (settled, divergences) = (bag["converged"] == 1, state.Chains.Sum(chain => chain["divergences"]));
        var diverged = divergences > ToleratedDivergences * state.Chains.Sum(chain => chain["tally/count"]);
        var reason = (method, settled) switch
        {
            (Method.Ml, true) => "The likelihood has stopped rising.",
            (Method.Ml, false) => "The likelihood was still rising at the limit on rounds. Allow more rounds.",
            (Method.D4po or Method.Map or Method.Gibbs, true) => "Fields, spectra and sources have settled.",
            (Method.D4po or Method.Map or Method.Gibbs, false) =>
                "Fields, spectra or sources were still moving at the limit on rounds. Allow more rounds.",
            (_, true) => $"The samples agree, and are worth {bag["effective"]:F0} independent ones or more.",
            (_, false) =>
                $"At the limit on rounds the samples were worth {bag["effective"]:F0} independent ones, "
                    + $"and were too few or disagreed. Allow more rounds.",
        };
        return new()
        {
            Converged = settled && !diverged && bag["unsolved"] == 0,
            Reason = reason
                + (divergences > 0 ? $" {divergences} transitions diverged." : "")
                + (bag["unsolved"] > 0
                    ? $" {bag["unsolved"]} solves for the error bars reached their iteration limit, so these may be off."
                    : ""),
            RHat = bag.Has("r-hat") ? bag["r-hat"] : null,
            EffectiveSamples = bag.Has("effective") ? bag["effective"] : null,
            EvidenceBound = bag.Get("evidence") is [var value, var error] ? (value, error) : null,
        };
    }
}
