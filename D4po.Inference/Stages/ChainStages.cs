namespace D4po.Inference;

/// <summary>What the stages that run Markov chains share. The shared estimate and the reference fluxes define the chains' mass.</summary>
internal abstract class ChainStage(Workbench bench, string name, double weight) : Stage(bench, name, weight)
{
    protected int ChainCount => Options.Chains ?? 2;

    protected bool IsExact => Options.Method == Method.Nuts;

    protected static string ReferenceName(Layer layer) => $"reference/{layer.Name}";

    protected static string HighName(Layer layer) => $"high/{layer.Name}";

    protected PosteriorGeometry ReferenceGeometry(RunState state, LatentState estimate)
    {
        using var snapshot = new Snapshot(Bench.Model, _ => estimate.Posterior.Layers.ToDictionary(
            layer => layer.Name, layer => layer.Expand(state.Shared.Field(ReferenceName(layer), layer.CompactFlux.Target))));
        return new(Bench, estimate, snapshot, (int)Tune.Get("DM", 256), layer => state.Shared.Has(HighName(layer)) ? state.Shared.Field(HighName(layer), layer.Flux.Target) : snapshot.Fluxes[layer.Name]);
    }

    /// <summary>Runs every chain for a round, each on one rank, and brings all ranks up to date.</summary>
    protected Tally[] RunChains(RunState state, Posterior posterior, PosteriorGeometry geometry, RandomSource random, Action<Chain, int> run)
    {
        foreach (var layer in posterior.SourceLayers)
        {
            Bench.Footprints(layer).Prepare(layer.Cells);
        }

        var alone = Options.Communicator.Size == 1;
        var packed = Options.Communicator.Distribute(ChainCount, index =>
        {
            run(new Chain(Bench, posterior, geometry, state.Chains[index], random.Fork(index)), index);
            return alone ? [] : state.Chains[index].Pack();
        });
        for (var index = 0; !alone && index < ChainCount; index++)
        {
            state.Chains[index] = ArrayBag.Unpack(packed[index]);
        }

        return [.. state.Chains.Select(chain => new Tally(posterior, chain))];
    }

    protected static double Detected(SourceLayer layer, PosteriorGeometry geometry, IEnumerable<Tally> tallies, double significance = SourceScan.Clear) =>
        tallies.SelectMany(tally => tally.Amplitudes(layer).TakeLast(8)).Average(sample => geometry.Scan(layer).CountDetected(layer.Cells, sample, significance));

    protected static RoundOutcome Outcome(RunState state, double progress, double sources) =>
        new(progress, state.Chains.Average(chain => chain["misfit"]), sources, (int)state.Chains.Sum(chain => chain["evaluations"]));
}

/// <summary>Starts the chains at a mode and lets them spread, while their mass, their step and the sources' η follow.</summary>
internal sealed class WarmUpStage(Workbench bench) : ChainStage(bench, "warm-up", 1)
{
    /// <summary>Samples also hold sources that are not clearly detected, so η can be learned from all above this significance.</summary>
    private const double Faint = 2;

    private const string FitPrefix = "fit/";

    private static readonly int SamplesPerRound = (int)Tune.Get("WS", 6);

    private int Rounds => IsExact ? 8 : (int)Tune.Get("WR", 3);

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
            state.Shared.Set(ReferenceName(layer), mean);
            if (layer is LogNormalLayer)
            {
                state.Shared.Set(HighName(layer), Kernels.AddScaled(mean, Tune.Get("HIGH", 0.4), variance.Sqrt(), mean));
            }
        }

        foreach (var layer in posterior.SourceLayers)
        {
            state.Shared[$"eta/{layer.Name}"] = geometry.Scan(layer).EtaFor(Detected(layer, geometry, tallies, Faint), Faint, layer.Eta);
        }

        return Outcome(state, (round + 1.0) / Rounds, posterior.SourceLayers.Sum(layer => Detected(layer, geometry, tallies)));
    }

    /// <summary>A draw from the approximate posterior, pulled in until its energy is no higher than that of a true draw would be.</summary>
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
        var (fit, stored) = (Search(state, LatentState.Load(Bench.First, state.Shared), search => search.WithCandidates(IsExact ? 8 : 1)), new ArrayBag());
        fit.Save(stored);
        state.Shared.Adopt(FitPrefix, stored);
        foreach (var layer in fit.Posterior.Layers)
        {
            state.Shared.Set(ReferenceName(layer), Posterior.Evaluate(layer.CompactFlux, fit.Position));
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
            chain.Set("position", (reference with { Position = chain.Field("position", reference.Posterior.Domain) }).In(posterior, fit).Position);
        }

        return reference.In(posterior, fit);
    }
}

/// <summary>Runs the chains with a fixed mass until they agree well enough.</summary>
internal sealed class SamplingStage(Workbench bench) : ChainStage(bench, "sampling", 4)
{
    private const int SamplesPerRound = 15;
    private const int LeastRounds = 3;
    private const int AdaptingTransitions = 30;

    private PosteriorGeometry? geometry;

    private double Target => Options.EffectiveSamples ?? (IsExact ? 200 : 25);

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        var estimate = LatentState.Load(Bench.First, state.Shared);
        var posterior = estimate.Posterior;
        geometry ??= ReferenceGeometry(state, estimate);

        // Kept samples are spread over the rounds that every run has.
        var apart = Math.Max(1, LeastRounds * SamplesPerRound / Math.Max(KeptShare(0, ChainCount), 1));
        var tallies = RunChains(state, posterior, geometry, random, (chain, index) =>
        {
            if (round == 0)
            {
                chain.Run(IsExact ? AdaptingTransitions : 0, exact: true, adapt: true, (0, 1));
                chain.Tally.Clear();
            }

            chain.Run(SamplesPerRound, IsExact, adapt: false, (KeptShare(index, ChainCount), apart));
        });

        var agreement = Agreement.Of(posterior, tallies);
        var progress = new[] { (round + 1.0) / LeastRounds, agreement.Share(Target), (double)tallies[0].Count / KeptShare(0, ChainCount) }.Min();
        var converged = progress >= 1;
        (state.Shared["converged"], state.Shared["r-hat"], state.Shared["effective"]) = (converged ? 1 : 0, agreement.RHat, agreement.EffectiveSamples);
        var limit = Options.MaxRounds ?? (int)(Target + Options.KeptSamples / SamplesPerRound + 15);
        return Outcome(state, converged || round + 1 >= limit ? 1 : progress, posterior.SourceLayers.Sum(layer => Detected(layer, geometry, tallies)));
    }
}
