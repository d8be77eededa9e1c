namespace D4po.Inference;

/// <summary>The base of the stages that run chains. The shared state and the reference fluxes define the chains' mass.</summary>
internal abstract class ChainStage(Workbench bench, string name, double weight) : Stage(bench, name, weight)
{
    private const int LatestSamples = 8;

    protected int ChainCount => Options.Chains ?? 2;

    protected bool IsExact => Options.Method == Method.Nuts;

    protected static string ReferenceName(string layer) => $"reference/{layer}";

    protected static string HighName(Layer layer) => $"high/{layer.Name}";

    protected PosteriorGeometry ReferenceGeometry(RunState state, LatentState latent)
    {
        Field Reference(Layer layer) => layer.Expand(state.Shared.Field(ReferenceName(layer.Name), layer.CompactFlux.Target));
        using var snapshot = new Snapshot(latent.Posterior, Reference);
        Field High(Layer layer) => state.Shared.Has(HighName(layer))
            ? state.Shared.Field(HighName(layer), layer.Flux.Target)
            : snapshot.Fluxes[layer.Name];
        return new(Bench, latent, snapshot, PosteriorGeometry.FineModes, High);
    }

    /// <summary>Runs every chain for a round, each on one rank, and brings all ranks up to date.</summary>
    protected Tally[] RunChains(
        RunState state, Posterior posterior, PosteriorGeometry geometry, RandomSource random, Action<Chain, int> run)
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

        return state.Tallies(posterior);
    }

    /// <summary>The cells of the sources above a significance, in each of the latest samples.</summary>
    protected static int[][] Detected(
        SourceLayer layer, PosteriorGeometry geometry, IEnumerable<Tally> tallies, double significance) =>
        [.. tallies.SelectMany(tally => tally.Amplitudes(layer).TakeLast(LatestSamples))
            .Select(sample => geometry.Scan(layer).Detected(layer.Cells, sample, significance))];

    protected static double CountClear(Posterior posterior, PosteriorGeometry geometry, Tally[] tallies) =>
        posterior.SourceLayers.Sum(layer => Detected(layer, geometry, tallies, SourceScan.Clear).Average(cells => cells.Length));

    protected static RoundOutcome Outcome(RunState state, double progress, double sources) =>
        new(progress,
            state.Chains.Average(chain => chain[Keys.Misfit]),
            sources,
            (int)state.Chains.Sum(chain => chain[Keys.Evaluations]));
}
