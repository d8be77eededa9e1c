using System.Text.Json.Nodes;

namespace D4po.Cli;

/// <summary>The table of point sources, and the spectra or light curves of the brightest.</summary>
internal static class SourceSection
{
    private const int MostRows = 1000, MostCurves = 5;

    public static Section? Of(Outcome outcome)
    {
        var (sources, components) =
            (outcome.Result.Sources, outcome.Result.Model.Components.OfType<PointSourceComponent>().ToArray());
        if (components is [])
        {
            return null;
        }

        var section = new Section("Sources");
        if (sources.Count == 0)
        {
            return section.Text("No point source was found.");
        }

        section.Text(
            $"{sources.Count(source => source.Probability >= Outcome.Detected):N0} of {sources.Count:N0} candidates have a "
            + $"probability of at least {Outcome.Detected}. Click a heading to sort."
            + (sources.Count > MostRows ? $" These are the {MostRows:N0} with most photons; {RunFolder.Result} has all." : ""));
        var rows = sources.Take(MostRows).Select((source, index) => Row(outcome, source, index + 1)).ToArray();
        var columns = rows.SelectMany(row => row.Keys).Distinct().Where(column => column != "component" || components.Length > 1)
            .ToArray();
        return section
            .Table([columns, .. rows.Select(row => columns.Select(column => row.GetValueOrDefault(column, "")))])
            .Figures(components.SelectMany(component => Curves(outcome, component)));
    }

    private static OrderedDictionary<string, string> Row(Outcome outcome, Source source, int number)
    {
        var (pixel, lon, lat) = outcome.Analysis.Locate(source);
        OrderedDictionary<string, string> row = new() { ["source"] = $"{number}", ["component"] = source.Component.Name };
        if (lon is not null)
        {
            (row["longitude (°)"], row["latitude (°)"]) = ($"{lon:F3}", $"{lat:F3}");
        }

        if (pixel is [var y, var x])
        {
            (row["x"], row["y"]) = ($"{x:F1}", $"{y:F1}");
        }
        else
        {
            row["cell"] = string.Join(", ", pixel.Select(place => $"{place:0.#}"));
        }

        (row["probability"], row["photons"]) = ($"{source.Probability:F3}", $"{source.Counts:F1}");
        (row["flux"], row["flux σ"]) = ($"{source.Flux:0.00e0}", $"{source.FluxStandardDeviation:0.0e0}");
        return row;
    }

    private static IEnumerable<JsonObject> Curves(Outcome outcome, PointSourceComponent component)
    {
        var layout = new Layout([.. AxisView.Of(outcome.Analysis, component).Where(axis => axis.Name != component.Over)]);
        var brightest = outcome.Result.Sources.Index().Where(source => source.Item.Component.Name == component.Name)
            .Take(MostCurves).ToArray();
        return layout.Lines.Where(_ => brightest.Length > 0).Select(axis => Chart.Profile(
            $"The brightest of {component.Name} along {layout.Axes[axis].Name}", layout, axis, new("flux per bin", true), frame =>
                brightest.Select(source =>
                    new Series($"source {source.Index + 1}", layout.Profiles(axis, source.Item.Profile)[frame]))));
    }
}
