namespace D4po.Inference;

/// <summary>
/// MGVI or geoVI over fields, spectra and the sources that are on. The first rounds find
/// the centre and the sources; the samples of
/// the later ones are averaged, in two tallies that take turns and so show the error of the average.
/// </summary>
internal sealed class VariationalStage(Workbench bench) : Stage(bench, "sampling", 6)
{
    private const int SettlingRounds = 4;
    private const int DefaultRounds = 20;

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        var estimate = LatentState.Load(Bench.First, state.Shared);
        var posterior = estimate.Posterior;
        var (coordinates, root) = GeometryAt(estimate, PosteriorGeometry.FineModes)
            .WithSpectra(estimate.Position, moveAmplitudes: true);
        var samples = CreateMethod(Options, Covariance(root))
            .Step(coordinates.Transform(posterior.Energy), estimate.Position, random, Bench.Cancellation);

        var (tally, misfit) = (new Tally(posterior, state.Chain(round % 2)), 0.0);
        if (round < SettlingRounds + 2)
        {
            tally.Clear();
        }

        foreach (var sample in samples.Select(sample => coordinates.Convert(sample.Copy(), toWhite: true)))
        {
            using var snapshot = new Snapshot(posterior, sample);
            tally.Add(sample, snapshot, keep: tally.Count < KeptShare(round % 2, 2));
            misfit += Bench.Misfit(snapshot) / samples.Count;
        }

        estimate = estimate with { Position = coordinates.Convert(samples.Centre.Copy(), toWhite: true) };
        var progress = 0.3 * (round + 1) / (SettlingRounds + 1);
        if (round < SettlingRounds)
        {
            estimate = UpdateSources(state, estimate, tally);
        }
        else if (round > SettlingRounds)
        {
            var agreement = Agreement.Of(posterior, [.. state.Chains.Select(chain => new Tally(posterior, chain))]);
            var reached = Math.Min(agreement.Share(Options.EffectiveSamples ?? 25), (double)tally.Count / KeptShare(0, 2));
            (state.Shared["converged"], state.Shared["effective"]) = (reached >= 1 ? 1 : 0, agreement.EffectiveSamples);
            progress = reached >= 1 || round + 1 - SettlingRounds >= (Options.MaxRounds ?? DefaultRounds + Options.KeptSamples)
                ? 1
                : 0.3 + 0.7 * reached;
        }

        estimate.Save(state.Shared);
        return new(
            progress, misfit, CountSources(estimate), samples.Fit.MetricProducts + samples.Count * samples.Fit.Evaluations);
    }

    internal static VariationalInference CreateMethod(ReconstructionOptions options, LinearOperator preconditioner) =>
        (options.Method == Method.GeoVi ? new GeoVi { BendingSteps = 4 } : (VariationalInference)new Mgvi()) with
        {
            SamplePairs = options.Chains ?? 4,
            MetricAtCentre = true,
            Communicator = options.Communicator,
            Solver = new() { Tolerance = 0.02, MaxIterations = 60, Preconditioner = preconditioner },
            Minimizer = new NewtonCg
            {
                MaxIterations = 4,
                EnergyTolerance = 1,
                Forcing = false,
                Solver = new() { Tolerance = 0.1, MaxIterations = 30, Preconditioner = preconditioner },
            },
        };

    /// <summary>
    /// Judges the sources against the mean flux of the other components, which lies above their flux at the centre.
    /// </summary>
    private LatentState UpdateSources(RunState state, LatentState estimate, Tally tally)
    {
        foreach (var layer in estimate.Posterior.SourceLayers.ToArray())
        {
            using var snapshot = new Snapshot(Bench.Model, _ =>
                estimate.Posterior.Layers.ToDictionary(other => other.Name, other => other is SourceLayer
                ? Posterior.Evaluate(other.Flux, estimate.Position)
                : tally.Sum(other.Name, other.Flux.Target) / tally.Count));
            estimate = new SourceSearch(Bench, state.Shared, estimate, layer, snapshot).Update();
        }

        return estimate;
    }
}
