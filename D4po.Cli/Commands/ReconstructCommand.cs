using System.CommandLine;

namespace D4po.Cli;

/// <summary>d4po reconstruct.</summary>
internal sealed class ReconstructCommand : Command
{
    private readonly InputFlags input = new();
    private readonly Option<string> truth =
        Flags.Path("--truth", "FILE", "The true fluxes, as simulate writes them, to compare with");
    private readonly Option<string> folder = Flags.Path("--out", "DIR", "The folder for the results");
    private readonly RunFlags flags = new();

    public ReconstructCommand(Session session)
        : base("reconstruct", "Separate counts into components. Give a model file or the photons")
    {
        folder.Required = true;
        Add(input.Model);
        flags.AddTo(this, [.. input.Options, folder, truth]);
        SetAction(parsed => ExitCode.Blaming(input.Name(parsed), () => Execute(parsed, session)));
    }

    private int Execute(ParseResult parsed, Session session)
    {
        var settings = flags.Read(parsed, parsed.GetRequiredValue(folder));
        Workers.Count = settings.Threads;
        var analysis = input.Load(parsed, settings.Options.Share, session.Note);
        if (settings.Resume && input.PredatesFormat2(parsed) && RunFolder.RunIn(settings.Folder) is ({ } identity, var isOld)
            && RunSettings.FingerprintIn(identity) is var stored && stored != analysis.Fingerprint
            && analysis.WithFirstDefaults() is { } earlier && (isOld || earlier.Fingerprint == stored))
        {
            session.Note("This run was started with the default model of format 1, and keeps it.");
            analysis = earlier;
        }

        var known = parsed.GetValue(truth) is { } path ? new Truth(analysis.ReadTruth(path)) : null;
        Machine.RequireMemory(analysis.Model, settings.Options with { Communicator = session.Ranks }, input.Name(parsed));

        // The model that is being run may be, under any path, the very file that the results would replace.
        var writesModel = parsed.GetValue(input.Model) is not { } file
            || !RunFolder.SameContent(file, Path.Combine(settings.Folder, RunFolder.Model));
        using var run = new Run(session, settings, analysis.Fingerprint, writesModel ? [RunFolder.Model] : []);
        return run.EarlierExitCode ?? run.Complete(analysis, input.Name(parsed), known, writesModel);
    }
}
