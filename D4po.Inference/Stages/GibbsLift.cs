namespace D4po.Inference;

/// <summary>
/// The Gibbs free energy's likelihood sees R exp(m + D/2). This keeps the lift D/2 of each log-normal layer up to date.
/// </summary>
internal static class GibbsLift
{
    private const int DrawsPerRound = 8;

    /// <summary>Averages new draws into the lifts, and returns the largest root mean square change.</summary>
    public static double Update(
        Workbench bench, ArrayBag bag, LatentState latent, PosteriorGeometry geometry, RandomSource random, ref int evaluations)
    {
        var solver = new ConjugateGradient { Tolerance = 0.05, MaxIterations = 60 };
        var draws = LaplaceDraw.Many(bench, latent, geometry, solver, random, DrawsPerRound);
        evaluations += draws.Sum(draw => draw.Products);

        // Later rounds count more, since the early ones were far from the minimum.
        var weight = 2 / (++bag["lifts"] + 1);
        var largest = 0.0;
        foreach (var layer in latent.Posterior.Layers.OfType<LogNormalLayer>())
        {
            var bound = LaplaceDraw.LargestLogVariance(layer, latent.Position);
            var target = LaplaceDraw.SumOfLogSquares(layer, latent.Position, draws)
                .Map(sum => bench.Options.Temperature * Math.Min(sum / draws.Length, bound) / 2);
            var lift = bag.Field(Keys.Lift(layer), layer.Component.Domain);
            var change = weight * (target - lift);
            Kernels.Add(lift, change, lift);
            largest = Math.Max(largest, change.Norm() / Math.Sqrt(change.Size));
        }

        return largest;
    }
}
