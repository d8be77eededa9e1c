namespace D4po.Inference;

/// <summary>
/// MGVI or geoVI over fields, spectra and the sources that are on. The first rounds find the centre and the sources; the samples
/// of the later ones are averaged, in two tallies that take turns and so show the error of the average.
/// </summary>
internal sealed class VariationalStage(Workbench bench) : Stage(bench, "sampling", 6)
{
    private const int SettlingRounds = 4;
    private const int DefaultRounds = 20;
    private const double DefaultEffectiveSamples = 25;

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        var latent = Load(state);
        var posterior = latent.Posterior;
        var (coordinates, root) = PosteriorGeometry.At(Bench, latent, PosteriorGeometry.FineModes)
            .WithSpectra(latent.Position, moveAmplitudes: true);
        var samples = CreateMethod(Options, PosteriorGeometry.Covariance(root))
            .Step(coordinates.Transform(posterior.Energy), latent.Position, random, Bench.Cancellation);

        var tally = new Tally(posterior, state.Chain(round % 2));
        var misfit = 0.0;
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

        latent = latent with { Position = coordinates.Convert(samples.Centre.Copy(), toWhite: true) };
        var progress = 0.3 * (round + 1) / (SettlingRounds + 1);
        if (round < SettlingRounds)
        {
            latent = UpdateSources(state, latent, tally);
        }
        else if (round > SettlingRounds)
        {
            progress = Judge(state, posterior, round);
        }

        latent.Save(state.Shared);
        var evaluations = samples.Fit.MetricProducts + samples.Count * samples.Fit.Evaluations;
        return new(progress, misfit, CountSources(latent), evaluations);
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

    /// <summary>Records how well the two tallies agree, and returns the stage's progress.</summary>
    private double Judge(RunState state, Posterior posterior, int round)
    {
        var tallies = state.Tallies(posterior);
        var agreement = Agreement.Of(posterior, tallies);
        var kept = (double)tallies.Min(tally => tally.Count) / KeptShare(0, 2);
        var reached = Math.Min(agreement.Share(Options.EffectiveSamples ?? DefaultEffectiveSamples), kept);
        state.Converged = reached >= 1;
        state.EffectiveSamples = agreement.EffectiveSamples;
        var limit = SettlingRounds + (Options.MaxRounds ?? DefaultRounds + Options.KeptSamples);
        return state.Converged || round + 1 >= limit ? 1 : 0.3 + 0.7 * reached;
    }

    /// <summary>
    /// Judges the sources against the mean flux of the other components, which lies above their flux at the centre.
    /// </summary>
    private LatentState UpdateSources(RunState state, LatentState latent, Tally tally)
    {
        foreach (var layer in latent.Posterior.SourceLayers.ToArray())
        {
            using var snapshot = new Snapshot(latent.Posterior, other => other is SourceLayer
                ? Posterior.Evaluate(other.Flux, latent.Position)
                : tally.Sum(other.Name, other.Flux.Target) / tally.Count);
            latent = new SourceSearch(Bench, state.Shared, latent, layer, snapshot).Update();
        }

        return latent;
    }
}
