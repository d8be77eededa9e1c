namespace Nifty.Benchmarks;

/// <summary>Prints every method's errors, error bars and time on the case `paper`, in Markdown.</summary>
internal static class MethodTable
{
    private static readonly string[] Components = ["diffuse", "points", "background"];

    private static readonly string[] All =
        ["langevin", "d4po", "d4po --estimator map-g", "d4po --schedule paper", "map", "gibbs", "mgvi", "geovi", "nuts", "ml"];

    public static int Print(string[] methods)
    {
        if (!Tool.HasCases)
        {
            Console.Error.WriteLine($"This table {Tool.Missing}.");
            return 2;
        }

        Console.WriteLine("| `--method` | Diffuse | Points | Background | Total | Spread over error | Time |");
        Console.WriteLine("| --- | --- | --- | --- | --- | --- | --- |");
        var errors = Components.Append("total").Select(name => $"{name}_error").ToArray();
        Dictionary<string, double> figures = [];
        foreach (var method in methods.Length > 0 ? methods : All)
        {
            var (seconds, _, converged) = Tool.Reconstruct("paper", ["--no-report", "--method", .. method.Split(' ')]);
            figures = Tool.Score("paper", "final")?.Figures
                ?? throw new InvalidOperationException("Scoring needs Python with astropy.");
            var spreads = string.Join(", ", Components.Select(name => $"{figures[$"{name}_spread_over_error"]:F2}"));
            Console.WriteLine($"| `{method}` | {Percent(errors.Select(error => figures[error]))} | {spreads} | "
                + $"{Timing.Format(seconds)}{(converged ? "" : ", not converged")} |");
        }

        Console.WriteLine(
            $"| floor | {Percent(errors.Select(error => figures[error] / figures[error + "_over_floor"]))} | 1 | |");
        return 0;
    }

    private static string Percent(IEnumerable<double> errors) =>
        string.Join(" | ", errors.Select(error => $"{100 * error:F1} %"));
}
