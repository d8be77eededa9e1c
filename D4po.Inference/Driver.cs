using System.Diagnostics;

namespace D4po.Inference;

/// <summary>Runs a method's stages round by round, with a checkpoint and a report after each.</summary>
internal sealed class Driver(
    PhotonModel model, ReconstructionOptions options, IProgress<RoundReport>? progress, CancellationToken cancellation)
{
    private const int SketchRounds = 4;
    private const string HistoryKey = "history";
    private const int HistoryColumns = 6;

    public Reconstruction Run()
    {
        var bench = new Workbench(model, options, cancellation);
        var state = options.Resume is null ? new RunState() : RunState.From(options.Resume);
        var stages = Stages(bench);
        Reach.Require(bench.First, options.Method);
        while (state.Stage < stages.Length)
        {
            bench.ThrowIfCancelled();
            RunRound(state, stages);
            options.OnCheckpoint?.Invoke(state.ToCheckpoint());
            progress?.Report(History(state, stages)[^1]);
        }

        var result = new Summary(bench, state).Create(History(state, stages));
        Workspace.ReleaseIdleMemory();
        return result;
    }

    private static RoundReport[] History(RunState state, Stage[] stages) =>
    [
        .. state.Shared.Get(HistoryKey).Chunk(HistoryColumns).Select((row, index) => new RoundReport
        {
            Round = index + 1,
            Stage = stages[(int)row[0]].Name,
            Fraction = row[1],
            Misfit = row[2],
            Sources = row[3],
            Evaluations = (int)row[4],
            Duration = TimeSpan.FromSeconds(row[5]),
        }),
    ];

    private void RunRound(RunState state, Stage[] stages)
    {
        var clock = Stopwatch.StartNew();
        var (index, round) = (state.Stage, state.Round);
        var outcome = stages[index].Run(state, round, new RandomSource(options.Seed).Fork(index).Fork(round));
        state.Advance(stageIsDone: outcome.Progress >= 1);

        var done = stages.Take(index).Sum(stage => stage.Weight) + outcome.Progress * stages[index].Weight;
        var fraction = done / stages.Sum(stage => stage.Weight);
        state.Shared.Append(
            HistoryKey, [index, fraction, outcome.Misfit, outcome.Sources, outcome.Evaluations, clock.Elapsed.TotalSeconds]);
    }

    private Stage[] Stages(Workbench bench)
    {
        Stage[] stages = options.Method switch
        {
            Method.Langevin or Method.Nuts =>
                [new ModeStage(bench, SketchRounds), new WarmUpStage(bench), new SamplingStage(bench)],
            Method.Mgvi or Method.GeoVi => [new ModeStage(bench, SketchRounds), new VariationalStage(bench)],
            Method.D4po or Method.Map or Method.Gibbs => [new ModeStage(bench), new LaplaceStage(bench)],
            Method.Ml when !options.Evidence => [new LikelihoodStage(bench)],
            Method.Ml =>
                throw new ArgumentException("Maximum likelihood has no priors and so no evidence. Choose another method."),
            _ => throw new ArgumentException($"{options.Method} is no method."),
        };
        return options.Evidence ? [.. stages, new EvidenceStage(bench)] : stages;
    }
}
