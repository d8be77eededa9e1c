namespace D4po.Inference;

/// <summary>What a round has to report.</summary>
/// <param name="Progress">The share of its stage that is done; 1 ends the stage.</param>
internal readonly record struct RoundOutcome(double Progress, double Misfit, double Sources, int Evaluations);

/// <summary>
/// A part of a method. A round reads all it needs from the state and leaves all it made there, so a run can resume after any
/// round.
/// </summary>
/// <param name="weight">Its usual share of the run's time, relative to the other stages.</param>
internal abstract class Stage(Workbench bench, string name, double weight)
{
    public string Name => name;

    public double Weight => weight;

    protected Workbench Bench => bench;

    protected ReconstructionOptions Options => bench.Options;

    /// <param name="round">Counts from 0 within the stage.</param>
    /// <param name="random">Belongs to this round alone.</param>
    public abstract RoundOutcome Run(RunState state, int round, RandomSource random);

    protected static int CountSources(LatentState latent) => latent.Posterior.SourceLayers.Sum(layer => layer.Cells.Length);

    /// <summary>The progress of a stage that cannot know how many rounds it will need.</summary>
    protected static double OpenEndedProgress(int round) => 1 - Math.Pow(0.8, round + 1);

    protected LatentState Load(RunState state) => LatentState.Load(bench.First, state.Shared);

    protected double MisfitAt(LatentState latent)
    {
        using var snapshot = new Snapshot(latent.Posterior, latent.Position);
        return bench.Misfit(snapshot);
    }

    /// <summary>Lets a search act on each layer of sources in turn.</summary>
    protected LatentState Search(RunState state, LatentState latent, Func<SourceSearch, LatentState> act)
    {
        foreach (var layer in latent.Posterior.SourceLayers.ToArray())
        {
            using var snapshot = new Snapshot(latent.Posterior, latent.Position);
            latent = act(new SourceSearch(bench, state.Shared, latent, layer, snapshot));
        }

        return latent;
    }

    /// <summary>How many samples one of several tallies should keep whole.</summary>
    protected int KeptShare(int tally, int tallies) => (Options.KeptSamples + tallies - 1 - tally) / tallies;
}
