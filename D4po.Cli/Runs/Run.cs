namespace D4po.Cli;

/// <summary>
/// One reconstruction, from claiming its folder to its last output. Every rank runs it; only the first has the folder.
/// </summary>
internal sealed class Run : IDisposable
{
    private readonly Session session;
    private readonly RunSettings settings;
    private readonly string identity;
    private readonly RunFolder? folder;
    private readonly Timings timings = new();
    private Checkpoint? saved;

    /// <param name="fingerprint">Stands for the data and the model.</param>
    /// <param name="outputs">The files that this run writes besides those of every run.</param>
    public Run(Session session, RunSettings settings, string fingerprint, IEnumerable<string> outputs)
    {
        (this.session, this.settings, identity) = (session, settings, settings.Identity(fingerprint));
        session.Ranks.RequireSame(identity);
        folder = session.IsFirstRank ? new RunFolder(settings.Folder) : null;
        session.Abandoning += folder is null ? null : folder.Abandon;
        try
        {
            (saved, var finished) = folder?.Claim(settings, identity, outputs, session.Note) ?? default;
            if (session.Ranks.FromFirst([finished is null ? 0 : 1]) is [1])
            {
                session.Say($"The run in {settings.Folder} is already finished.");
                EarlierExitCode = ExitCode.Of(finished?.Converged ?? true);
            }

            saved = session.Ranks.FromFirst(saved);
            session.IsResumable = true;
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>How the run ended, if --resume found it finished.</summary>
    public int? EarlierExitCode { get; }

    /// <summary>Lets the first rank write files that all ranks then read.</summary>
    public void WriteInputs(Action<RunFolder> write)
    {
        if (folder is not null)
        {
            Writing("inputs", () => write(folder));
        }

        session.Ranks.FromFirst([0]);
    }

    /// <summary>Fits the model, writes every output and returns the exit code.</summary>
    public int Complete(Analysis analysis, string input, Truth? truth, bool writesModel)
    {
        timings.Add("load", session.Elapsed);
        var result = timings.Measure("fit", () => Fit(analysis.Model));
        if (folder is null)
        {
            return ExitCode.Done;
        }

        saved = null;
        Machine.ReturnIdleMemory();

        var comparison = truth is null
            ? null
            : timings.Measure("comparison", () => new Comparison(result, truth, session.Cancellation));
        var outcome = new Outcome(analysis, result, settings.Options, input, session.Notes, comparison);
        var files = WriteOutputs(outcome, writesModel);
        folder.RemoveStale(files);
        timings.Add("total", session.Elapsed);
        var summary = new RunSummary(identity, result.Diagnostics.Converged, files)
            .ToJson(outcome, session.Ranks.Size, timings.Entries);
        Writing("summary", () => folder.Finish(summary));
        Announce(outcome, files);
        return ExitCode.Of(result.Diagnostics.Converged);
    }

    public void Dispose() => folder?.Dispose();

    private Reconstruction Fit(PhotonModel model)
    {
        var options = settings.Options with
        {
            Communicator = session.Ranks,
            Resume = saved,
            OnCheckpoint = state => Writing("checkpoints", () => folder?.Save(identity, state)),
        };
        var components = string.Join(", ", model.Components.Select(component => component.Name));
        session.Say($"{(saved is null ? "Fitting" : "Resuming the fit of")} {components} "
            + $"with {Flags.NameOf(options.Method)} on {(session.Ranks.Size > 1 ? $"{session.Ranks.Size} ranks of " : "")}"
            + $"{Workers.Count} thread{(Workers.Count == 1 ? "" : "s")}"
            + $"{(options.Share == Sharing.Observations ? $", sharing {model.Observations.Count} observations" : "")}.");
        using var profile = settings.Profile ? OperatorProfile.Start() : null;
        var result = RoundProgress.Show(session, progress => Reconstruction.Run(model, options, new RoundProgress(round =>
        {
            progress.Report(round);
            if (round.Fraction >= 1)
            {
                Machine.ReturnIdleMemory();
            }
        }), session.Cancellation));
        if (profile is not null)
        {
            session.Say(profile.ToString());
        }

        return result;
    }

    /// <summary>The results go to disk from one thread, so the others draw the report meanwhile.</summary>
    private List<string> WriteOutputs(Outcome outcome, bool writesModel)
    {
        session.Cancellation.ThrowIfCancellationRequested();
        var report = new Lazy<string[]>(() =>
            settings.Report ? [.. new Illustrations(outcome, folder!).Write(session.Warn)] : []);
        var drawing = Workers.Count > 1 ? Task.Run(() => report.Value) : Task.CompletedTask;
        List<string> files = [];
        try
        {
            Writing("results", () => files.AddRange(WriteResults(outcome.Analysis, outcome.Result, writesModel)));
            session.Cancellation.ThrowIfCancellationRequested();
            if (settings.Report)
            {
                Writing("report", () => files.AddRange(report.Value));
            }
        }
        finally
        {
            // Nothing may still be writing once the folder is released.
            Task.WaitAny(drawing);
        }

        return files;
    }

    private IEnumerable<string> WriteResults(Analysis analysis, Reconstruction result, bool writesModel)
    {
        analysis.WriteResult(result, folder![RunFolder.Result]);
        yield return RunFolder.Result;
        if (analysis.Catalogue(result).ToRegions() is { } regions)
        {
            AtomicFile.WriteText(folder[RunFolder.Regions], regions);
            yield return RunFolder.Regions;
        }

        if (writesModel)
        {
            analysis.WriteModel(folder[RunFolder.Model]);
            yield return RunFolder.Model;
        }
    }

    /// <summary>A file that cannot be written now is no fault of the input, and the run can be taken up again.</summary>
    private void Writing(string task, Action write)
    {
        try
        {
            timings.Measure(task, () =>
            {
                write();
                return true;
            });
        }
        catch (InputException error)
        {
            throw new ToolException(ExitCode.Failed, $"{error.Message} To go on, run the same command with --resume.");
        }
    }

    private void Announce(Outcome outcome, List<string> files)
    {
        foreach (var row in outcome.Comparison?.Table() ?? [])
        {
            session.Say($"  {row[0],-28}{row[1],15}{row[2],16}".TrimEnd());
        }

        var diagnostics = outcome.Result.Diagnostics;
        if (diagnostics.EvidenceBound is var (bound, error))
        {
            session.Say($"Log evidence: at least {bound:F1} ± {error:F1}.");
        }

        FeatureSection.Announcements(outcome).ToList().ForEach(session.Say);
        foreach (var warning in outcome.Assessment.Warnings)
        {
            session.Say($"  ! {warning}");
        }

        session.Say($"{(diagnostics.Converged ? "Converged" : "NOT converged")}. {diagnostics.Reason}");
        session.Say($"Can you trust this run? {outcome.Assessment.Headline}");
        var shown = files.Where(name => name is RunFolder.Result or RunFolder.Report).Select(name => folder![name]);
        session.Say($"Wrote {string.Join(", ", shown)} after {session.Elapsed.TotalSeconds:F1} s.");
    }
}
