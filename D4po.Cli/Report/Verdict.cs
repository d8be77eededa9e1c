namespace D4po.Cli;

/// <summary>Says in plain words whether to trust a run.</summary>
internal static class Verdict
{
    private const string Good = "good", Doubt = "doubt", Bad = "bad", Remark = "remark";

    public static Section Section(Outcome outcome, IReadOnlyList<ObservationView> observations)
    {
        (string Text, string Style)[] findings =
        [
            .. Convergence(outcome.Result.Diagnostics), .. observations.SelectMany(view => Fit(view, observations.Count > 1)),
            .. Prediction(outcome.Result.Diagnostics), .. Approximation(outcome.Result.Method),
        ];
        var (headline, style) =
            findings.Any(finding => finding.Style == Bad) ? ("Not yet. Mend what is marked below before you use it.", Bad)
            : findings.Any(finding => finding.Style == Doubt) ? ("With care. Read the points marked below.", Doubt)
            : ("Yes, as far as these checks go.", Good);
        var section = new Section("Can you trust this run?").Text(headline, $"verdict {style}").List(findings);
        return outcome.Result.Components.Count > 1
            ? section.Text(
                "The counts fix the sum of the components. How it is split also rests on their priors and on the PSF.", "hint")
            : section;
    }

    private static IEnumerable<(string, string)> Convergence(Diagnostics diagnostics)
    {
        yield return diagnostics.Converged
            ? ($"The run converged. {diagnostics.Reason}", Good)
            : ($"The run did not converge. {diagnostics.Reason}", Bad);
        if (diagnostics.RHat is { } ratio)
        {
            yield return ratio <= 1.2
                ? ($"Independent chains agree (R-hat {ratio:F2}; 1 is perfect).", Good)
                : ($"Independent chains differ (R-hat {ratio:F2}; 1 is perfect). Raise --effective-samples.", Doubt);
        }

        if (diagnostics.EffectiveSamples is > 0 and var samples)
        {
            yield return ($"They hold about {samples:F0} independent samples, so sampling adds about "
                + $"{100 / Math.Sqrt(samples):F0} % of a standard deviation to each mean.", Remark);
        }
    }

    private static IEnumerable<(string, string)> Fit(ObservationView view, bool named)
    {
        var ((counts, expected), where) = (view.Photons, named ? $" in '{view.Name}'" : "");
        if (counts < 30)
        {
            yield return ($"There are only {counts:N0} photons{where}, so the result mostly reflects the priors.", Doubt);
        }
        else
        {
            var close = Math.Abs(expected - counts) <= 4 * Math.Sqrt(counts) + 0.02 * counts;
            yield return ($"The fit expects {expected:N0} photons{where}, {(close ? "and" : "but")} {counts:N0} were seen.",
                close ? Good : Doubt);
        }

        if (view.Total is { } map)
        {
            yield return map.Outliers == 0
                ? ($"No part of the summed map{where} is off by more than {BinnedCounts.OutlierSigmas}σ.", Good)
                : ($"The summed map{where} is off by more than {BinnedCounts.OutlierSigmas}σ "
                    + $"in {map.Outliers:N0} of {map.Blocks:N0} places. "
                    + "Look at the residuals: rings round sources point to a wrong PSF, edges to a wrong exposure.", Doubt);
        }
    }

    private static IEnumerable<(string, string)> Prediction(Diagnostics diagnostics)
    {
        if (diagnostics.PredictiveProbability is { } chance)
        {
            yield return chance >= 0.01
                ? ($"Counts simulated from the fit match it no better than the real ones do (p = {chance:F2}).", Good)
                : ($"Counts simulated from the fit match it better than the real ones do (p = {chance:F3}): "
                    + "the model misses something.", Doubt);
        }

        if (diagnostics.EvidenceBound is var (bound, error))
        {
            yield return ($"The log evidence is at least {bound:F1} ± {error:F1}. Prefer the model with the higher one.", Remark);
        }
    }

    private static IEnumerable<(string, string)> Approximation(Method method) => method switch
    {
        Method.Langevin or Method.Nuts => [],
        Method.Ml =>
            [("Maximum likelihood is a baseline: it fits the noise, has no error bars and cannot separate components.", Bad)],
        _ => [($"The method {Flags.NameOf(method)} approximates the posterior, so its error bars are rough. "
            + "The default method samples it.", Doubt)],
    };
}
