using Nifty.Plots;

namespace D4po.Cli;

/// <summary>A PNG that is yet to be drawn.</summary>
internal sealed record PlotFile(string Name, Func<Figure> Draw);

internal static class PlotFiles
{
    /// <summary>Turns names from users into distinct, harmless paths in the folder of plots.</summary>
    public static PlotFile[] Named(IEnumerable<PlotFile> plots)
    {
        var taken = new HashSet<string>();
        return [.. plots.Select(plot =>
        {
            var letters = string.Concat(
                plot.Name.ToLowerInvariant().Take(100).Select(c => char.IsAsciiLetterOrDigit(c) ? c : ' '));
            var stem = string.Join('-', letters.Split(' ', StringSplitOptions.RemoveEmptyEntries).DefaultIfEmpty("plot"));
            var name = Enumerable.Range(1, int.MaxValue - 1).Select(count => count == 1 ? stem : $"{stem}-{count}")
                .First(taken.Add);
            return plot with { Name = $"{RunFolder.Plots}/{name}.png" };
        })];
    }

    public static Figure Map(Layout layout, double[] values, ValueRange range, string title, string unit) => Figure.Of(
        new Field(layout.Surface!.Domain, values),
        layout.Surface.PlotOptions with
        {
            Title = title + string.Concat(layout.Steps.Select(steps => $", summed over {steps.Axis.Name}")),
            ValueLabel = unit,
            Scale = range.Scale,
            Range = (range.Low, range.High),
        });
}
