using MathNet.Numerics;

namespace D4po.Inference;

/// <summary>Bounds the log evidence given the spectra and η, by a metric Gaussian over fields and clear sources.</summary>
internal sealed class EvidenceStage(RunContext context) : Stage(context, "evidence", 4)
{
    private const int Rounds = 4;

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        if (Context.Emitters is not null)
        {
            return FromCells(state);
        }

        var latent = Load(state);
        var constant = PoissonConstant();
        foreach (var part in latent.Posterior.SourceParts.ToArray())
        {
            latent = KeepClearSources(latent, part, ref constant);
        }

        var (posterior, position) = latent;
        var spectral = posterior.Domain.Subset(posterior.Fields.SelectMany(gaussian => gaussian.SpectrumInputs.Names));
        var spectra = new Field(spectral).TakeParts(position);
        var hyperpriors = posterior.Energy.Terms.Where(term => spectral.Union((NamedDomain)term.Domain) == spectral);
        constant += hyperpriors.Sum(term => term.At(new Field(term.Domain).TakeParts(position)).Value);
        var energy = posterior.Energy.Holding(spectra);
        var free = LinearOperator.Select(posterior.Domain, ((NamedDomain)energy.Domain).Names);
        var root = free * new PhotonGeometry(Context, latent, GeometryDetail.Fine).RootAtFixedSpectra(position);

        var options = Options with { Method = Method.Mgvi, Chains = 4 };
        var method = VariationalStage.CreateMethod(options, PhotonGeometry.Covariance(root));
        var samples = method.Step(energy, free * position, random, Context.Cancellation);
        for (var step = 1; step < Rounds; step++)
        {
            samples = method.Step(energy, samples.Centre, random, Context.Cancellation);
        }

        var determinant = new LogDeterminant { Root = root, Communicator = Options.Communicator };
        var bound = Evidence.LowerBound(energy, samples, determinant, random, Context.Cancellation);
        state.Evidence = new(bound.Value + constant, bound.StandardError);
        return new(1, MisfitAt(latent), CountSources(latent), 0);
    }

    /// <summary>
    /// A metric Gaussian cannot describe emitters, so the bound is that of the paper's model, with sources in cells.
    /// </summary>
    private RoundOutcome FromCells(RunState state)
    {
        var options =
            Options with { Method = Method.D4po, MaxRounds = null, KeptSamples = 0, OnCheckpoint = null, Resume = null };
        var fit = new Driver(Context.Given, options, null, Context.Cancellation).Run().Diagnostics;
        state.Evidence = fit.EvidenceBound is var (bound, error) ? new(bound, error) : null;
        return new(1, fit.History[^1].Misfit, fit.History[^1].Sources, fit.History.Sum(round => round.Evaluations));
    }

    /// <summary>Drops a component's unclear sources, and adds the terms of the log evidence that the energy leaves out.</summary>
    private LatentState KeepClearSources(LatentState latent, LatentSources part, ref double constant)
    {
        using var snapshot = new Snapshot(latent.Posterior, latent.Position);
        var scan = Context.Scan(part.Family, snapshot);
        var (shape, isFixed) = (part.Family.Shape, part.Family.HasFixedPositions);
        var clear = latent.SourcesOf(part).Where(source => isFixed || source.Amplitude > scan.Limit(source.Cell, 3)).ToArray();

        // The amplitudes' energy lacks its prior's norm, and every other cell must be dark.
        double LogNorm(int cell) =>
            shape * Math.Log(part.Eta[cell]) - SpecialFunctions.GammaLn(shape) + Math.Log(2 * Math.PI) / 2;
        double LogDark(int cell) =>
            Math.Log(SpecialFunctions.GammaUpperRegularized(shape, part.Eta[cell] / scan.Limit(cell, 0.1)));
        int[] cells = [.. clear.Select(source => source.Cell)];
        constant += cells.Sum(LogNorm);
        constant += isFixed ? 0 : scan.VisibleCells.Except(cells).Sum(LogDark);
        return latent.WithSources(part, clear, part.Eta);
    }

    /// <summary>The log-likelihood of expecting exactly the counts, which the Poisson energy leaves out.</summary>
    private double PoissonConstant() =>
        Context.Photons.Sum(count => count * Math.Log(count) - count - SpecialFunctions.GammaLn(count + 1));
}
