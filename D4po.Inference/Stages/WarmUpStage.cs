namespace D4po.Inference;

/// <summary>Starts the chains at a mode and lets them spread, while their mass, their step and the sources' η follow.</summary>
internal sealed class WarmUpStage(Workbench bench) : ChainStage(bench, "warm-up", 1)
{
    /// <summary>
    /// Samples also hold sources that are not clearly detected, so η can be learned from all above this significance.
    /// </summary>
    private const double Faint = 2;

    /// <summary>The mass is made for a flux this many standard deviations above the mean.</summary>
    private const double HighAboveMean = 0.4;

    private const string FitPrefix = "fit/";

    private const int SamplesPerRound = 6;

    private int Rounds => IsExact ? 8 : 3;

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        var estimate = round == 0 ? Begin(state) : LatentState.Load(Bench.First, state.Shared);
        var (posterior, reference) = estimate;
        var geometry = ReferenceGeometry(state, estimate);
        for (var index = 0; round == 0 && index < ChainCount; index++)
        {
            state.Chain(index).Set("position", Scatter(estimate, geometry, random.Fork(-1 - index)));
        }

        var tallies = RunChains(state, posterior, geometry, random, (chain, _) =>
        {
            chain.Tally.Clear();
            chain.ResetStep(round == 0 ? 0.5 : 0.9);
            chain.Run(SamplesPerRound * (IsExact ? 3 : 1), exact: false, adapt: false, (0, 1));
        });

        state.Chains[0].Field("position", posterior.Domain).CopyTo(reference);
        foreach (var gaussian in posterior.Fields)
        {
            Tally.Pool(tallies, gaussian.SpectraName, gaussian.Spectra).Mean.CopyTo(reference[gaussian.SpectraName]);
        }

        // The last round leaves the limits as they are, so that the chains have settled into them.
        (IsExact || round == Rounds - 1 ? estimate : LimitBands(state, estimate, geometry)).Save(state.Shared);
        if (round == Rounds - 1)
        {
            state.Shared.RemoveAll(FitPrefix);
        }

        foreach (var layer in posterior.Layers)
        {
            var (mean, variance) = Tally.Pool(tallies, layer.Name, layer.CompactFlux.Target);
            state.Shared.Set(ReferenceName(layer.Name), mean);
            if (layer is LogNormalLayer)
            {
                state.Shared.Set(HighName(layer), Kernels.AddScaled(mean, HighAboveMean, variance.Sqrt(), mean));
            }
        }

        foreach (var layer in posterior.SourceLayers)
        {
            var found = Detected(layer, geometry, tallies, Faint);
            state.Shared.Set($"eta/{layer.Name}", SourceDensity.Learn(layer, geometry.Scan(layer), found, Faint, other =>
                state.Shared.Field(ReferenceName(other.Name), other.Domain), Bench.Model));
        }

        return Outcome(state, (round + 1.0) / Rounds, CountClear(posterior, geometry, tallies));
    }

    /// <summary>
    /// A draw from the approximate posterior, pulled in until its energy is no higher than that of a true draw would be.
    /// </summary>
    private static Field Scatter(LatentState fit, PosteriorGeometry geometry, RandomSource random)
    {
        var root = geometry.RootAtFixedSpectra(fit.Position);
        var offset = root * random.Normal(root.Domain);
        fit.Posterior.SourceLayers.ToList().ForEach(layer => offset[layer.AmplitudeName].Fill(0));
        double Energy(Field position)
        {
            using var state = fit.Posterior.Energy.At(position);
            return state.Value;
        }

        var (limit, start) = (Energy(fit.Position) + 5 + 0.6 * offset.Size, fit.Position + offset);
        for (var scale = 0.8; scale > 1e-6 && !(Energy(start) < limit); scale *= 0.6)
        {
            Kernels.AddScaled(fit.Position, scale, offset, start);
        }

        return start;
    }

    private LatentState Begin(RunState state)
    {
        var (fit, stored) = (Search(state, LatentState.Load(Bench.First, state.Shared), search =>
            search.WithCandidates(IsExact ? 8 : 1)), new ArrayBag());
        fit.Save(stored);
        state.Shared.Adopt(FitPrefix, stored);
        foreach (var layer in fit.Posterior.Layers)
        {
            state.Shared.Set(ReferenceName(layer.Name), Posterior.Evaluate(layer.CompactFlux, fit.Position));
        }

        return IsExact ? fit : LimitBands(state, fit, GeometryAt(fit, 0));
    }

    /// <summary>Moves the reference and the chains to the band limits that the reference's spectra call for.</summary>
    private LatentState LimitBands(RunState state, LatentState reference, PosteriorGeometry geometry)
    {
        var fit = LatentState.Load(Bench.First, state.Shared.Within(FitPrefix));
        var posterior = BandLimits.Impose(Bench, state.Shared, reference, geometry, fit);
        foreach (var chain in state.Chains)
        {
            chain.Set("position", (reference with { Position = chain.Field("position", reference.Posterior.Domain) })
                .In(posterior, fit).Position);
        }

        return reference.In(posterior, fit);
    }
}
