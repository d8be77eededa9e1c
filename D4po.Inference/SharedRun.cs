namespace D4po.Inference;

/// <summary>Sets up a run in which each rank holds only its own observations, and refuses what cannot be done that way.</summary>
internal static class SharedRun
{
    /// <param name="fit">Fits the whole model, given options that name this rank's share of it.</param>
    public static Reconstruction Run(
        PhotonModel model, ReconstructionOptions options, Func<PhotonModel, ReconstructionOptions, Reconstruction> fit)
    {
        var (ranks, count) = (options.Communicator, model.Observations.Count);
        if (options.Share == Sharing.Chains)
        {
            return fit(model.Keeping(0, count), options);
        }

        if (Obstacles(model, options).FirstOrDefault() is { } obstacle)
        {
            throw new ArgumentException(obstacle);
        }

        var share = new RankShare(ranks, count);
        return ranks.Together(() =>
            fit(model.Keeping(share.First, share.Count), options with { Communicator = ranks.InStep(), OwnShare = share }));
    }

    private static IEnumerable<string> Obstacles(PhotonModel model, ReconstructionOptions options)
    {
        if (options.Communicator.Size > model.Observations.Count)
        {
            yield return $"There are {options.Communicator.Size} ranks, but the number of observations to share among them is "
                + $"{model.Observations.Count}. Start fewer ranks, split the data into more observations, or share chains.";
        }

        foreach (var points in model.Components.OfType<PointSourceComponent>())
        {
            if (points.LimitsAt.Count > 0)
            {
                yield return $"Upper limits for '{points.Name}' need all observations on one rank. "
                    + "Name no places for limits, or share chains.";
            }

            if (options.Method is Method.Langevin or Method.Nuts && points is { Positions: null, Clumps: true }
                && SkyGeometry.Of(points.Axes.Single(axis => axis.Name == points.Over).Space, psfWidth: 1) is not null)
            {
                yield return $"Clumps and free places for the sources of '{points.Name}' need all observations on one rank. "
                    + "Set clumps = false to fit sources at the centres of pixels, give their positions, or share chains.";
            }
        }
    }
}
