namespace D4po.Inference;

/// <summary>
/// Draws from the Gaussian around a mode, for the variance of the log fluxes and for the samples that are kept.
/// </summary>
internal sealed class LaplaceStage(Workbench bench) : Stage(bench, "sampling", 1)
{
    private const int LeastDraws = 24;
    private const int DrawsPerRound = 6;

    private PosteriorGeometry? geometry;

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        var latent = Load(state);
        var (posterior, mode) = latent;
        geometry ??= PosteriorGeometry.At(Bench, latent, PosteriorGeometry.FineModes);
        var solver = new ConjugateGradient { Tolerance = 0.03, MaxIterations = 200 };
        var draws = LaplaceDraw.Many(Bench, latent, geometry, solver, random, DrawsPerRound);
        state.UnsolvedDraws += draws.Count(draw => !draw.Solved);
        foreach (var layer in posterior.Layers)
        {
            var squares = state.Shared.Field(Keys.LogSquares(layer), layer.CompactFlux.Target);
            Kernels.Add(squares, LaplaceDraw.SumOfLogSquares(layer, mode, draws), squares);
        }

        var tally = new Tally(posterior, state.Chain(0));
        var width = Math.Sqrt(Options.Method == Method.Gibbs ? Options.Temperature : 1);
        foreach (var draw in draws)
        {
            var sample = mode + width * draw.Residual;
            using var snapshot = new Snapshot(posterior, sample);
            tally.Add(sample, snapshot, keep: tally.Count < Options.KeptSamples);
        }

        var progress = Math.Min(1, (double)tally.Count / Math.Max(LeastDraws, Options.KeptSamples));
        return new(progress, MisfitAt(latent), CountSources(latent), draws.Sum(draw => draw.Products));
    }
}
