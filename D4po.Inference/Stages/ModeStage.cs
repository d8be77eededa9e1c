namespace D4po.Inference;

/// <summary>
/// The paper's scheme: Newton's method for the fields at fixed spectra, then the critical filter for the spectra. The temperature
/// says how much of the fields' uncertainty the spectra see: none for the joint mode, all of it for the Gibbs update.
/// </summary>
/// <param name="sketchRounds">If given, only this many loose rounds are run, as a start for another method.</param>
internal sealed class ModeStage(Workbench bench, int? sketchRounds = null) : Stage(bench, "fit", sketchRounds is null ? 2 : 1)
{
    private const int DefaultRounds = 40;
    private const int DenseModes = 128;
    private const int LenientRounds = 4;
    private const int FarAttempts = 30;

    /// <summary>The spectra have settled when the log power of the informed modes changes by less than this.</summary>
    private const double SpectrumTolerance = 0.1;

    private bool IsSketch => sketchRounds is not null;

    private double Temperature => Options.Method switch { Method.Map => 0, Method.Gibbs => Options.Temperature, _ => 1 };

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        var estimate = LatentState.Load(Bench.First, state.Shared);
        var (switched, evaluations, far) = (0, 0, 10 + 0.005 * estimate.Position.Size);
        estimate = round == 0 ? Search(state, estimate, search => search.Seed()) : Search(state, estimate, search =>
        {
            var updated = search.Update(lenient: IsSketch || round < LenientRounds);
            switched += search.Switched;
            return updated;
        });

        var (geometry, fitted, change) = (GeometryAt(estimate, DenseModes), true, double.PositiveInfinity);
        if (round == 0)
        {
            Array.ForEach(Groups(), layer => Fit(layer, 5));
        }
        else if (Options.Schedule == Schedule.Paper && !IsSketch)
        {
            var probe = Probe();
            change = estimate.Posterior.Layers.Max(layer => UpdateSpectra(state, estimate, layer.Fields, probe));
            geometry = GeometryAt(estimate, DenseModes);
            fitted = Groups().Select(layer => Fit(layer, 5)).ToArray().All(done => done);
        }
        else
        {
            fitted = Fit(null, IsSketch ? 3 : 8);
            change = UpdateSpectra(state, estimate, estimate.Posterior.Fields, Probe());
        }

        if (Options.Method == Method.Gibbs && round > 0)
        {
            change = Math.Max(change, GibbsLift.Update(Bench, state.Shared, estimate, geometry, random, ref evaluations));
        }

        foreach (var layer in estimate.Posterior.SourceLayers.Where(_ => round % 2 == 0))
        {
            state.Shared[Absorption.Name(layer)] = Absorption.Measure(estimate, layer, geometry, ref evaluations);
        }

        estimate.Save(state.Shared);
        var settled = (IsSketch || round >= LenientRounds || CountSources(estimate) == 0) && fitted && change < SpectrumTolerance
            && switched <= CountSources(estimate) / 25;
        var limit = sketchRounds ?? Options.MaxRounds + 1 ?? DefaultRounds;
        (state.Shared["converged"], state.Shared["change"]) = (settled ? 1 : 0, change);
        var progress = settled || round + 1 >= limit ? 1 : IsSketch ? (round + 1.0) / limit : 1 - Math.Pow(0.8, round + 1);
        return new(progress, MisfitAt(estimate), CountSources(estimate), evaluations);

        Layer?[] Groups() => Options.Schedule == Schedule.Paper && !IsSketch ? [.. estimate.Posterior.Layers] : [null];

        bool Fit(Layer? only, int steps)
        {
            var newton = new NewtonCg
            {
                MaxIterations = steps,
                EnergyTolerance = 0.5 + (IsSketch ? 1e-3 : 1e-5) * Bench.Photons.Counts.Length,
                Forcing = false,
                Solver = new() { Tolerance = IsSketch ? 0.2 : 0.1, MaxIterations = IsSketch ? 10 : 40 },
                Preconditioner = at => Covariance(geometry.RootAtFixedSpectra(at.Position, only)),
            };
            for (var attempt = 1; ; attempt++)
            {
                var result = newton.Minimize(estimate.Posterior.Energy, estimate.Position, null, Bench.SolverCancellation);
                Bench.ThrowIfCancelled();
                result.Position.CopyTo(estimate.Position);
                evaluations += result.MetricProducts + result.Evaluations;

                // Far from the mode, neither sources nor spectra can be judged. Go on, with a preconditioner for the new fluxes.
                if (result.Converged || attempt == FarAttempts || result.History is not [.., var before, var last]
                    || before.Value - last.Value < far)
                {
                    return result.Converged;
                }

                geometry = GeometryAt(estimate, DenseModes);
            }
        }

        // Every round probes with the same noise, so that there is a fixed point to settle on.
        Field[] Probe()
        {
            if (Temperature == 0 || estimate.Posterior.Fields.All(gaussian => gaussian.Hyperprior is null))
            {
                return [];
            }

            var count = Math.Clamp(200_000 / Math.Max(estimate.Position.Size, 1), IsSketch ? 1 : 2, 8);
            var solver = new ConjugateGradient { Tolerance = IsSketch ? 0.1 : 0.03, MaxIterations = IsSketch ? 15 : 60 };
            var draws = LaplaceDraw.Many(Bench, estimate, geometry, solver, new RandomSource(Options.Seed).Fork(-1), count);
            evaluations += draws.Sum(draw => draw.Products);
            return [.. draws.Select(draw => draw.Informed)];
        }
    }

    /// <summary>Updates the spectra of some fields, stores their uncertainty, and returns the largest change.</summary>
    private double UpdateSpectra(RunState state, LatentState estimate, IEnumerable<GaussianField> fields, Field[] probes)
    {
        var largest = 0.0;
        foreach (var gaussian in fields.Where(gaussian => gaussian.Hyperprior is not null))
        {
            // Σ(1 − T D) = (1 − T) n + T Σw².
            var table = new BandTable(gaussian);
            var counts = Field.Wrap(new Unstructured(table.Size), table.ModeCounts);
            var informed = probes.Aggregate((1 - Temperature) * counts, (sum, probe) =>
                sum + Temperature / probes.Length * Field.Wrap(sum.Domain, table.SumOfSquares(probe[gaussian.Name])));

            // With an uncertain τ the field sees e^(−τ + D/2), so the hyperprior acts on a τ that is higher by D/2.
            var update = new SpectrumUpdate(table, estimate.Position[gaussian.SpectraName]);
            var shift = Options.Method == Method.Gibbs
                ? update.Spread((counts / 2).ToArray()).Map(spread => Temperature * spread * spread / 2)
                : null;
            largest = Math.Max(largest, update.Apply(estimate.Position[gaussian.Name], informed.ToArray(), shift, state.Shared));

            // The Fisher information of a cell's log power is ½ Σ (1 − D)².
            var information = informed.Zip(counts, (sum, count) =>
                count > 0 ? Math.Pow(Math.Min(sum, count), 2) / (2 * count) : 0);
            state.Shared.Set($"spread/{gaussian.SpectraName}", update.Spread(information.ToArray()));
        }

        return largest;
    }
}
