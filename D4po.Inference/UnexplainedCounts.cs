namespace D4po.Inference;

/// <summary>Refuses counts that the start of a fit cannot explain, as their energy would be infinite.</summary>
internal static class UnexplainedCounts
{
    public static void Refuse(LatentPosterior first, Method method)
    {
        // Only maximum likelihood starts with flux in every cell of a sky of point sources.
        var start = first.Start();
        var allLit = method == Method.Ml && first.Parts.All(part => part is LatentSources);
        using var snapshot = new Snapshot(first, start, part =>
            allLit ? Field.Constant(part.Component.Domain, 1) : LatentPosterior.Evaluate(part.Flux, start));

        // All ranks hear of every fault, so that all give the same reason.
        var faults = first.Model.Join(first.Model.Observations.SelectMany(Fault)).Chunk(3);
        foreach (var (outline, fault) in first.Model.Outlines().Zip(faults))
        {
            if (fault is [> 0 and var bins, var bin, var seesOnlyPoints])
            {
                throw new ArgumentException(
                    $"The observation '{outline.Name}' has counts where the model expects none, in bin {bin}"
                    + (bins > 1 ? $" and {bins - 1} more. " : ". ")
                    + Remedy(seesOnlyPoints == 1));
            }
        }

        double[] Fault(Observation observation)
        {
            var expected = snapshot.Expected[observation.Name];
            int[] bins = [.. Enumerable.Range(0, expected.Size).Where(bin => observation.Counts[bin] > 0 && expected[bin] == 0)];
            var seesOnlyPoints = observation.Responses.Keys.All(name => first[name] is LatentSources);
            return [bins.Length, bins.FirstOrDefault(), seesOnlyPoints ? 1 : 0];
        }
    }

    private static string Remedy(bool seesOnlyPoints) => seesOnlyPoints
        ? "Point sources are found only against a background. Add a diffuse component or a known background."
        : "Check the exposure and the templates there, add a background, or mask those bins (NaN counts).";
}
