using System.Text.Json.Nodes;
using Nifty.Plots;

namespace D4po.Cli;

/// <summary>One factor of a field's domain, with the coordinates that a reader knows it by.</summary>
internal sealed class AxisView(AxisInfo info)
{
    private static readonly string?[] EnergyUnits = ["keV", "MeV", "GeV", "TeV"];

    public string Name => info.Name;

    public Domain Space => info.Space;

    public bool IsLog => info.IsLogarithmic;

    public SkyGrid? Sky => info.Grid;

    public bool HasEdges => Edges is not null;

    public bool IsLine => Space is not HealpixSphere && Space.Shape.Count < 2;

    public (string Lon, string Lat) SkyLabels => info.Frame switch
    {
        null => ("longitude (°)", "latitude (°)"),
        SkyFrame.Galactic => ("galactic longitude (°)", "galactic latitude (°)"),
        _ => ("right ascension (°)", "declination (°)"),
    };

    private double[]? Edges { get; } = info is { HasCoordinates: true, IsOnSky: false } ? info.EdgesIn(HandyUnit(info)) : null;

    private string? Unit { get; } = HandyUnit(info);

    /// <summary>Mission times have nine digits that never change, so they are counted from the start.</summary>
    private double Origin =>
        !IsLog && Edges is [var first, .., var last] && Math.Abs(first) > 100 * (last - first) ? Math.Floor(first) : 0;

    public static AxisView[] Of(Analysis analysis, Component component) =>
        [.. component.Axes.Select(axis => new AxisView(analysis.Describe(axis)))];

    public static AxisView[] Of(Analysis analysis, Observation observation) =>
        [.. analysis.AxesOf(observation).Select(axis => new AxisView(axis))];

    public static JsonArray Ticks(PlotAxis axis, int cells) =>
        Json.Array(cells == 0 ? [] : axis.Ticks(cells), tick =>
            new JsonArray(Json.Number(Math.Round(tick.Position, 3)), tick.Label));

    /// <summary>
    /// The axis itself, or the fastest of a plane. Sky coordinates are those on the lower rim, or else along the middle.
    /// </summary>
    public PlotAxis Across()
    {
        if (Sky is { } sky)
        {
            var row = sky.ToSky(0, -0.5).IsValid && sky.ToSky(0, -0.5).Lat > -89 ? -0.5 : (sky.Height - 1) / 2.0;
            return new(SkyLabels.Lon) { Coordinate = x => sky.ToSky(x, row).Lon, Period = 360 };
        }

        var label = $"{Name}{(Origin == 0 ? "" : $" − {Origin:0}")}{(Unit is null ? "" : $" ({Unit})")}";
        return !IsLine ? new("x (pixel)") : Edges is null ? new($"{Name} (bin)") : new(label) { Coordinate = At, Log = IsLog };
    }

    /// <summary>The slower axis of a plane.</summary>
    public PlotAxis Upwards()
    {
        if (Sky is not { } sky)
        {
            return new("y (pixel)");
        }

        var column = sky.ToSky(-0.5, 0).IsValid ? -0.5 : (sky.Width - 1) / 2.0;
        return new(SkyLabels.Lat) { Coordinate = y => sky.ToSky(column, y).Lat };
    }

    /// <summary>The cells from <paramref name="first"/> up to <paramref name="end"/>, in words.</summary>
    public string Describe(int first, int end)
    {
        static string Short(double value) => Math.Abs(value) is >= 1000 and < 1e7 ? $"{value:0}" : $"{value:G3}";
        return Edges is not null ? $"{Short(Edges[first] - Origin)} to {Short(Edges[end] - Origin)} {Unit}"
            : end - first > 1 ? $"bins {first} to {end - 1}"
            : $"bin {first}";
    }

    /// <summary>Fermi's files give 10 GeV as 10000000 keV.</summary>
    private static string? HandyUnit(AxisInfo axis) => Units.IsEnergy(axis.Unit) && axis.Edges is [>= 1000, ..]
        ? EnergyUnits.FirstOrDefault(unit => axis.EdgesIn(unit)[0] < 1000, axis.Unit)
        : axis.Unit;

    private double At(double position)
    {
        var cell = Math.Clamp((int)(position + 0.5), 0, Edges!.Length - 2);
        var (low, high, share) = (Edges[cell] - Origin, Edges[cell + 1] - Origin, position + 0.5 - cell);
        return IsLog ? low * Math.Pow(high / low, share) : double.Lerp(low, high, share);
    }
}
