using System.CommandLine;

namespace D4po.Cli;

/// <summary>d4po reconstruct.</summary>
internal sealed class ReconstructCommand : Command
{
    private readonly Argument<string?> model =
        new("MODEL") { Description = "A model file (TOML)", Arity = ArgumentArity.ZeroOrOne };
    private readonly Option<string> counts =
        Flags.Path("--counts", "FILE", "Photon counts; the model is then chosen from the data");
    private readonly Option<string> exposure = Flags.Path("--exposure", "FILE", "The exposure that goes with --counts");
    private readonly Option<string> psf = Flags.Path("--psf", "FILE", "The point spread function that goes with --counts");
    private readonly Option<string> dataset = Flags.Path("--dataset", "FILE", "A Gammapy map dataset");
    private readonly Option<string> truth =
        Flags.Path("--truth", "FILE", "The true fluxes, as simulate writes them, to compare with");
    private readonly Option<string> folder = Flags.Path("--out", "DIR", "The folder for the results");
    private readonly RunFlags flags = new();

    public ReconstructCommand(Session session)
        : base("reconstruct", "Separate counts into components. Give a model file, --counts or --dataset")
    {
        folder.Required = true;
        Add(model);
        flags.AddTo(this, counts, exposure, psf, dataset, folder, truth);
        SetAction(parsed => ExitCode.Blaming(Input(parsed), () => Execute(parsed, session)));
    }

    private string Input(ParseResult parsed) =>
        parsed.GetValue(model) ?? parsed.GetValue(counts) ?? parsed.GetValue(dataset) ?? "";

    private int Execute(ParseResult parsed, Session session)
    {
        var settings = flags.Read(parsed, parsed.GetRequiredValue(folder));
        Workers.Count = settings.Threads;
        var analysis = Load(parsed, session);
        var known = parsed.GetValue(truth) is { } path ? Truth.Read(path, analysis.Model) : null;
        Machine.RequireMemory(analysis.Model, settings.Options, Input(parsed));

        // The model that is being run may be, under any path, the very file that the results would replace.
        var writesModel = parsed.GetValue(model) is not { } file
            || !RunFolder.SameContent(file, Path.Combine(settings.Folder, RunFolder.Model));
        using var run = new Run(session, settings, analysis.Fingerprint, writesModel ? [RunFolder.Model] : []);
        return run.EarlierExitCode ?? run.Complete(analysis, Input(parsed), known, writesModel);
    }

    private Analysis Load(ParseResult parsed, Session session)
    {
        var (exposureFile, psfFile) = (parsed.GetValue(exposure), parsed.GetValue(psf));
        return (parsed.GetValue(model), parsed.GetValue(counts), parsed.GetValue(dataset), exposureFile ?? psfFile) switch
        {
            (['-', '-', ..] and var word, _, _, _) => throw ToolException.Usage(
                $"'{word}' is not understood. See 'd4po reconstruct --help'."),
            ({ } file, null, null, null) => Analysis.Load(file, session.Note),
            (null, { } file, null, _) => Analysis.FromFiles(file, exposureFile, psfFile, session.Note),
            (null, null, { } file, null) => Analysis.FromDataset(file, session.Note),
            _ => throw ToolException.Usage(
                "give exactly one of: a model file; --counts, with --exposure and --psf if you have them; --dataset."),
        };
    }
}
