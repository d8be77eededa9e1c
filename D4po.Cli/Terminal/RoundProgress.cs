using Spectre.Console;

namespace D4po.Cli;

/// <summary>Shows the rounds of a fit: a live bar on a terminal, a line for each in a log.</summary>
internal sealed class RoundProgress(Action<RoundReport> show) : IProgress<RoundReport>
{
    public static T Show<T>(Session session, Func<IProgress<RoundReport>, T> fit) =>
        session.IsTerminal && session.Ranks.Size == 1 && Environment.GetEnvironmentVariable("TERM") != "dumb"
            ? WithBar(fit)
            : fit(new RoundProgress(round =>
                session.Say($"{Describe(round)}, {round.Duration.TotalSeconds:F2} s, {round.Fraction * 100:F0} % done")));

    public void Report(RoundReport value) => show(value);

    private static string Describe(RoundReport round) =>
        $"round {round.Round} ({round.Stage}): misfit {round.Misfit:F1}"
        + (round.Sources > 0 ? $", {round.Sources:F0} sources" : "");

    private static T WithBar<T>(Func<IProgress<RoundReport>, T> fit) => AnsiConsole.Progress()
        .Columns(
            new ProgressBarColumn { Width = 20 }, new PercentageColumn(), new ElapsedTimeColumn(), new TaskDescriptionColumn())
        .Start(context =>
        {
            var bar = context.AddTask("starting", maxValue: 1);
            var result = fit(new RoundProgress(round =>
                (bar.Value, bar.Description) = (Math.Min(round.Fraction, 0.99), Markup.Escape(Describe(round)))));
            bar.Value = 1;
            return result;
        });
}
