namespace D4po.Inference;

/// <summary>Merges the slots of a layer into sources.</summary>
internal static class SourceList
{
    private const double SmallestProbability = 0.1;

    /// <summary>
    /// From the brightest slot down, each source takes its neighbours, and those farther
    /// cells under the PSF that are seldom on at
    /// the same time and so are the same source elsewhere.
    /// </summary>
    /// <param name="meanFlux">The mean flux, as a table of slots by bins.</param>
    /// <param name="probabilities">
    /// Detection probabilities by cell, if the samples cannot tell them because their sources are always on.
    /// </param>
    public static IEnumerable<Source> Of(
        SourceLayer layer, SourceScan scan, Field meanFlux, Field sensitivity, IReadOnlyList<Tally> tallies, Dictionary<int,
            double>? probabilities)
    {
        double[][] amplitudes = [.. tallies.SelectMany(tally => tally.Amplitudes(layer))];
        double[][] totals = [.. tallies.SelectMany(tally => tally.SlotTotals(layer))];
        var bySlot = new Broadcast(meanFlux.Domain, 0).Adjoint;
        var (flux, counts) = (bySlot * meanFlux, bySlot * (meanFlux * (layer.Place.Adjoint * sensitivity)));
        var (bins, taken) = (layer.Family.Profiles, new bool[layer.Cells.Length]);
        bool[] OnIn(IReadOnlyList<int> slots, double limit) =>
            Array.ConvertAll(amplitudes, sample => slots.Sum(slot => sample[slot]) > limit);

        foreach (var seed in Enumerable.Range(0, taken.Length).OrderByDescending(slot => counts[slot])
            .Where(slot => !taken[slot]))
        {
            var (cell, limit) = (layer.Cells[seed], scan.Limit(layer.Cells[seed]));
            if (probabilities is null && !layer.Family.HasFixedPositions && !OnIn([seed], limit).Contains(true))
            {
                continue;
            }

            List<int> members = [seed];
            var neighbours = layer.Family.Sky.Neighbours(cell).ToHashSet();
            foreach (var other in layer.Family.HasFixedPositions ? [] : scan.Surroundings(cell))
            {
                var slot = Array.BinarySearch(layer.Cells, other);
                if (slot >= 0 && !taken[slot]
                    && (neighbours.Contains(other) || SeldomTogether(OnIn([slot], limit), OnIn(members, limit))))
                {
                    members.Add(slot);
                }
            }

            members.ForEach(slot => taken[slot] = true);
            var probability = probabilities is null
                ? OnIn(members, limit).Average(isOn => isOn ? 1.0 : 0)
                : 1 - members.Aggregate(1.0, (none, slot) => none * (1 - probabilities.GetValueOrDefault(layer.Cells[slot])));
            if (probability >= SmallestProbability || layer.Family.HasFixedPositions)
            {
                var sum = members.Sum(slot => flux[slot]);
                yield return new Source
                {
                    Component = layer.Family.Component,
                    Cells = [.. members.Select(slot => (Cell: layer.Cells[slot], Share: flux[slot] / sum))
                        .OrderByDescending(entry => entry.Share)],
                    Probability = probability,
                    Counts = members.Sum(slot => counts[slot]),
                    Profile = members.Aggregate(new Field(bins), (profile, slot) =>
                        profile + meanFlux.View(bins, slot * bins.Size)),
                    FluxStandardDeviation = Math.Sqrt(Field.From(new Unstructured(totals.Length), sample =>
                        members.Sum(slot => totals[sample][slot])).Variance()),
                };
            }
        }
    }

    private static bool SeldomTogether(bool[] candidate, bool[] source) =>
        2 * candidate.Zip(source).Count(sample => sample is (true, true)) < candidate.Count(isOn => isOn);
}
