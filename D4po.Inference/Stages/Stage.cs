namespace D4po.Inference;

/// <summary>What a round has to report.</summary>
/// <param name="Progress">The share of its stage that is done; 1 ends the stage.</param>
internal readonly record struct RoundOutcome(double Progress, double Misfit, double Sources, int Evaluations);

/// <summary>
/// A part of a method. A round reads all it needs from the state and leaves all it made there, so a run can resume between any
/// two.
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

    protected static LinearOperator Covariance(LinearOperator root) => LinearOperator.Sandwich(root.Adjoint);

    protected static int CountSources(LatentState estimate) => estimate.Posterior.SourceLayers.Sum(layer => layer.Cells.Length);

    protected PosteriorGeometry GeometryAt(LatentState estimate, int mostModes)
    {
        using var snapshot = new Snapshot(estimate.Posterior, estimate.Position);
        return new(bench, estimate, snapshot, mostModes);
    }

    protected double MisfitAt(LatentState estimate)
    {
        using var snapshot = new Snapshot(estimate.Posterior, estimate.Position);
        return bench.Misfit(snapshot);
    }

    /// <summary>Lets a search act on each layer of sources in turn.</summary>
    protected LatentState Search(RunState state, LatentState estimate, Func<SourceSearch, LatentState> act)
    {
        foreach (var layer in estimate.Posterior.SourceLayers.ToArray())
        {
            using var snapshot = new Snapshot(estimate.Posterior, estimate.Position);
            estimate = act(new SourceSearch(bench, state.Shared, estimate, layer, snapshot));
        }

        return estimate;
    }

    /// <summary>How many samples one of several tallies should keep whole.</summary>
    protected int KeptShare(int tally, int tallies) => (Options.KeptSamples + tallies - 1 - tally) / tallies;
}
