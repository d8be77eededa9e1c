using System.CommandLine;

namespace D4po.Cli;

/// <summary>d4po simulate.</summary>
internal sealed class SimulateCommand : Command
{
    private readonly Argument<string> model =
        new("MODEL") { Description = "A model file (TOML); it needs no counts if its axes give their lengths" };
    private readonly Option<string> folder =
        Flags.Path("--out", "DIR", "The folder for the counts, truth.fits and a model.toml to fit them");
    private readonly Option<long?> seed = Flags.Seed();
    private readonly Option<int?> threads = Flags.Threads();
    private readonly Option<bool> overwrite = Flags.Switch("--overwrite", "Replace an earlier simulation in DIR");

    public SimulateCommand(Session session) : base("simulate", "Draw a sky and counts from a model")
    {
        folder.Required = true;
        Add(model);
        Array.ForEach<Option>([folder, seed, threads, overwrite], Add);
        SetAction(parsed =>
        {
            if (session.IsFirstRank)
            {
                Workers.Count = parsed.GetValue(threads) ?? Machine.DefaultThreads();
                ExitCode.Blaming(parsed.GetRequiredValue(model), () => Execute(parsed, session));
            }
        });
    }

    private int Execute(ParseResult parsed, Session session)
    {
        var analysis = Analysis.LoadForSimulation(parsed.GetRequiredValue(model), session.Note);
        var simulation = Simulation.Draw(analysis.Model, new RandomSource(parsed.GetValue(seed) ?? 1));
        var root = parsed.GetRequiredValue(folder);
        using var files = new RunFolder(root);
        var counts = Directory.GetFiles(root, "counts*.fits").Select(path => Path.GetFileName(path));
        files.RequireAbsent([RunFolder.Model, RunFolder.Truth, .. counts], parsed.GetValue(overwrite));
        analysis.WriteSimulation(simulation, root);

        var photons = simulation.Model.Observations.Sum(observation =>
            observation.Counts.Map(count => double.IsNaN(count) ? 0 : count).Sum());
        session.Say($"Drew {photons:N0} photons. To fit them:");
        session.Say($"  d4po reconstruct {files[RunFolder.Model]} --truth {files[RunFolder.Truth]} --out {files["fit"]}");
        return ExitCode.Done;
    }
}
