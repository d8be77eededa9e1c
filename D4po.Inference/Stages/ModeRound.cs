namespace D4po.Inference;

/// <summary>One round of a <see cref="ModeStage"/>. It moves fields and spectra in place, among a fixed set of sources.</summary>
/// <param name="isSketch">Whether loose fits will do.</param>
/// <param name="largeGain">A fit whose last step still lowers the energy by this much is far from the mode.</param>
internal sealed class ModeRound(RunContext context, RunState state, LatentState latent, bool isSketch, double largeGain)
{
    private const int FarAttempts = 30;

    /// <summary>Small problems get several probes, up to about this many values in all.</summary>
    private const int ProbedValues = 200_000;

    private PhotonGeometry geometry = new(context, latent, GeometryDetail.Coarse);
    private int evaluations;

    /// <summary>The gradients and metric products so far.</summary>
    public int Evaluations => evaluations;

    private ReconstructionOptions Options => context.Options;

    private bool TakesTurns => Options.Schedule == Schedule.Paper && !isSketch;

    /// <summary>How much of the fields' uncertainty the spectra see: none for the joint mode, all for the Gibbs update.</summary>
    private double Temperature => Options.Method switch { Method.Map => 0, Method.Gibbs => Options.Temperature, _ => 1 };

    /// <summary>Fits the fields under the first spectra.</summary>
    public void FitFirstFields() => _ = TakesTurns ? FitInTurns() : Fit(steps: 5);

    /// <summary>Updates fields and spectra once, and tells whether the fit converged and how far the spectra moved.</summary>
    public (bool Fitted, double Change) Improve(RandomSource random)
    {
        var (fitted, change) = TakesTurns ? ImproveInTurns() : ImproveJointly();
        if (Options.Method == Method.Gibbs)
        {
            change = Math.Max(change, GibbsLift.Update(context, state, latent, geometry, random, ref evaluations));
        }

        return (fitted, change);
    }

    public void MeasureAbsorption()
    {
        foreach (var part in latent.Posterior.SourceParts)
        {
            state.Fit.Absorbed[part.Name] = Absorption.Measure(latent, part, geometry, ref evaluations);
        }
    }

    private (bool Fitted, double Change) ImproveJointly()
    {
        var fitted = Fit(steps: isSketch ? 3 : 8);
        return (fitted, UpdateSpectra());
    }

    private (bool Fitted, double Change) ImproveInTurns()
    {
        var change = UpdateSpectra();
        geometry = new(context, latent, GeometryDetail.Coarse);
        return (FitInTurns(), change);
    }

    private bool FitInTurns()
    {
        var fitted = true;
        foreach (var part in latent.Posterior.Parts)
        {
            fitted &= Fit(steps: 5, only: part);
        }

        return fitted;
    }

    /// <summary>
    /// The minimiser with the work of so many Newton steps. One of the others' steps is worth about one of its inner ones.
    /// </summary>
    private Minimizer CreateMinimizer(int steps)
    {
        var (tolerance, inner) = (0.5 + (isSketch ? 1e-3 : 1e-5) * context.Photons.Entries, isSketch ? 10 : 40);
        return Options.Minimizer switch
        {
            FitMinimizer.NewtonCg => new NewtonCg
            {
                MaxIterations = steps,
                EnergyTolerance = tolerance,
                Forcing = false,
                Solver = new() { Tolerance = isSketch ? 0.2 : 0.1, MaxIterations = inner },
            },
            FitMinimizer.Lbfgs => new Lbfgs { MaxIterations = steps * inner, EnergyTolerance = tolerance / inner / 4 },
            FitMinimizer.SteepestDescent =>
                new SteepestDescent { MaxIterations = 4 * steps * inner, EnergyTolerance = tolerance / inner / 16 },
            _ => throw new ArgumentException($"{Options.Minimizer} is no minimiser."),
        };
    }

    /// <summary>Minimises at fixed spectra, and tells whether that converged.</summary>
    private bool Fit(int steps, LatentComponent? only = null)
    {
        var minimizer = CreateMinimizer(steps) with
        {
            Preconditioner = at => PhotonGeometry.Covariance(geometry.RootAtFixedSpectra(at.Position, only)),
        };
        for (var attempt = 1; ; attempt++)
        {
            var result = minimizer.Minimize(latent.Posterior.Energy, latent.Position, null, context.SolverCancellation);
            context.ThrowIfCancelled();
            result.Position.CopyTo(latent.Position);
            evaluations += result.MetricProducts + result.Evaluations;

            var lastStretch = Math.Min(minimizer.MaxIterations / steps, result.Iterations);
            var isNear = result.History[^(lastStretch + 1)].Value - result.Value < largeGain;
            if (result.Converged || isNear || attempt == FarAttempts)
            {
                return result.Converged;
            }

            // Far from the mode, neither sources nor spectra can be judged. Go on, with a preconditioner for the new fluxes.
            geometry = new(context, latent, GeometryDetail.Coarse);
        }
    }

    /// <summary>Updates all learned spectra, and returns the largest change.</summary>
    private double UpdateSpectra()
    {
        GaussianField[] learned = [.. latent.Posterior.Fields.Where(gaussian => gaussian.Hyperprior is not null)];
        var probes = learned.Length > 0 && Temperature > 0 ? Probe() : [];
        return learned.Aggregate(0.0, (largest, gaussian) => Math.Max(largest, UpdateSpectra(gaussian, probes)));
    }

    /// <summary>Draws of covariance 1 − D. Every round uses the same noise, so there is a fixed point to settle on.</summary>
    private Field[] Probe()
    {
        var count = Math.Clamp(ProbedValues / Math.Max(latent.Position.Size, 1), isSketch ? 1 : 2, 8);
        var solver = new ConjugateGradient { Tolerance = isSketch ? 0.1 : 0.03, MaxIterations = isSketch ? 15 : 60 };
        var draws = LaplaceDraw.Many(context, latent, geometry, solver, new RandomSource(Options.Seed).Fork(-1), count);
        evaluations += draws.Sum(draw => draw.Products);
        return [.. draws.Select(draw => draw.Informed)];
    }

    /// <summary>Updates the spectra of one field, stores their uncertainty, and returns their change.</summary>
    private double UpdateSpectra(GaussianField gaussian, Field[] probes)
    {
        // Σ(1 − T D) = (1 − T) n + T Σw².
        var table = new BandTable(gaussian);
        var counts = Field.Wrap(new Unstructured(table.Size), table.ModeCounts);
        var informed = (1 - Temperature) * counts;
        foreach (var probe in probes)
        {
            informed += Temperature / probes.Length * Field.Wrap(counts.Domain, table.SumOfSquares(probe[gaussian.Name]));
        }

        // With an uncertain τ the field sees e^(−τ + D/2), so the hyperprior acts on a τ that is higher by D/2.
        var update = new SpectrumUpdate(table, latent.Position);
        var shift = Options.Method == Method.Gibbs && gaussian.LogPower is ScalingOperator
            ? Temperature / 2 * LaplaceDraw.Variances(update.InputRoot((counts / 2).ToArray()))
            : null;
        state.Fit.Damping.TryAdd(gaussian.Name, new());
        var change = update.Apply(informed.ToArray(), state.Fit.Damping[gaussian.Name], shift);

        // The Fisher information of a cell's log power is ½ Σ (1 − D)².
        var information = informed.Zip(counts, (sum, count) => count > 0 ? Math.Pow(Math.Min(sum, count), 2) / (2 * count) : 0);
        state.Fit.SpectrumRoots[gaussian.Name] = [.. update.InputRoot(information.ToArray()).ToDense().Cast<double>()];
        return change;
    }
}
