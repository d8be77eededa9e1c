using System.Collections.Concurrent;

namespace D4po.Cli;

/// <summary>Draws the report and the plots side by side. A picture that fails costs a warning, never the result.</summary>
internal static class Illustrations
{
    /// <summary>Returns the names of the files that were written.</summary>
    public static List<string> Write(Outcome outcome, RunFolder folder, Action<string> warn)
    {
        var (written, problems) = (new ConcurrentBag<string>(), new ConcurrentDictionary<string, bool>());
        void Attempt(string what, Action draw)
        {
            try
            {
                draw();
            }
            catch (Exception error) when (error is not InputException)
            {
                problems[$"{what} could not be drawn; the results are not affected. {ExitCode.Explain(error).Message}"] = true;
            }
        }

        Attempt("the report and the plots", () =>
        {
            var observations = outcome.Result.Model.Observations.Select(observation => new ObservationView(outcome, observation)).ToArray();
            var components = outcome.Result.Components.Select(estimate => new ComponentView(outcome, estimate)).ToArray();
            Func<Section>[] parts = [.. observations.Select(view => (Func<Section>)view.Section), .. components.Select(view => (Func<Section>)view.Section)];
            var sections = new Section?[parts.Length];
            var plots = PlotFiles.Named([.. observations.SelectMany(view => view.Plots()), .. components.SelectMany(view => view.Plots())]);

            void Plot(int index) => Attempt("a plot", () =>
            {
                var (name, png) = (plots[index].Name, plots[index].Draw().ToPng());
                AtomicFile.Write(folder[name], stream => stream.Write(png));
                written.Add(name);
            });

            // The first plot loads and compiles the graphics library, so it starts first and the sections fill that time.
            Action[] tasks =
            [
                .. Enumerable.Range(0, plots.Length).Take(1).Select(index => (Action)(() => Plot(index))),
                .. parts.Select((part, index) => (Action)(() => Attempt("a part of the report", () => sections[index] = part()))),
                .. Enumerable.Range(0, plots.Length).Skip(1).Select(index => (Action)(() => Plot(index))),
            ];
            Workers.For(tasks.Length, index => tasks[index]());

            Section?[] all =
            [
                Verdict.Section(outcome, observations), RunSections.Comparison(outcome), .. sections,
                SourceSection.Of(outcome), RunSections.Convergence(outcome), RunSections.Inputs(outcome),
            ];
            AtomicFile.Write(folder[RunFolder.Report], stream => ReportPage.Write(stream, outcome, [.. all.OfType<Section>()]));
            written.Add(RunFolder.Report);
        });

        problems.Keys.Order().ToList().ForEach(warn);
        return [.. written.Order(StringComparer.Ordinal)];
    }
}
