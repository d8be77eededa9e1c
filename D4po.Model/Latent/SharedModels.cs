namespace D4po.Model.Latent;

/// <summary>
/// Models whose observations are shared among ranks. A rank works on its <see cref="Part"/>, which lists only its own
/// observations, and reaches the others through sums. On a whole model the same sums need no other rank.
/// </summary>
public static class SharedModels
{
    /// <summary>The outlines of the observations on all ranks. Nothing is loaded for them.</summary>
    public static IReadOnlyList<ObservationOutline> Outlines(this PhotonModel model) => model.Outlines;

    /// <summary>Null unless the model is one rank's <see cref="Part"/>.</summary>
    public static IObservationShare? Share(this PhotonModel model) => model.Share;

    /// <summary>The same model, with some neighbouring observations loaded for as long as it lives.</summary>
    public static PhotonModel Keeping(this PhotonModel model, int first, int count)
    {
        if (model.Observations is not ObservationsOnDemand all)
        {
            return model;
        }

        var kept = Enumerable.Range(first, count).ToDictionary(index => index, index => all[index]);
        var some = new ObservationsOnDemand(all.Count, index => kept.GetValueOrDefault(index) ?? all[index]);
        return model.Holding(count == all.Count ? [.. some] : some, share: null);
    }

    /// <summary>The model as one rank holds it.</summary>
    /// <exception cref="ArgumentException">A response learns a Gaussian field.</exception>
    public static PhotonModel Part(this PhotonModel model, IObservationShare share) =>
        model.Outlines.FirstOrDefault(outline => outline.LearnsField) is { } learning
            ? throw new ArgumentException(
                $"A response of '{learning.Name}' learns a Gaussian field, which cannot be done while observations are shared. "
                + "Describe its flaw by parameters, or share chains instead.")
            : model.Holding([.. Enumerable.Range(share.First, share.Count).Select(index => model.Observations[index])], share);

    /// <inheritdoc cref="IObservationShare.Join"/>
    public static double[] Join(this PhotonModel model, IEnumerable<double> own) => model.Share?.Join([.. own]) ?? [.. own];

    /// <summary>Writes the sum of one field for each observation that sees a component, on all ranks.</summary>
    /// <param name="writeTerm">Overwrites a field with an observation's term. It may be called from several threads.</param>
    public static Field SumOver(this PhotonModel model, string component, Action<Observation, Field> writeTerm, Field total)
    {
        if (model.Share is { } share)
        {
            return share.Sum(WriteOwn, total);
        }

        foreach (var (index, observation) in model.Seeing(component).Index())
        {
            using var scratch = new Workspace();
            var term = index == 0 ? total : scratch.Borrow(total.Domain);
            writeTerm(observation, term);
            _ = index == 0 ? total : Kernels.Add(total, term, total);
        }

        return total;

        void WriteOwn(int index, Field term)
        {
            if (model.Outlines[index].Sees(component))
            {
                writeTerm(model.Observations[index - share.First], term);
            }
            else
            {
                term.Fill(0);
            }
        }
    }
}
