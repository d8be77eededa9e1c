namespace Nifty.Plots;

/// <summary>The label and coordinates of an axis of cells.</summary>
/// <param name="Label">What the axis measures, with its unit.</param>
public sealed record PlotAxis(string Label)
{
    private const int Samples = 256;

    /// <summary>The coordinate at a position, where 0, 1, 2 are the centres of cells; the position itself by default.</summary>
    public Func<double, double> Coordinate { get; init; } = position => position;

    /// <summary>Whether ticks lie at powers of ten.</summary>
    public bool Log { get; init; }

    /// <summary>The value at which the coordinate wraps round to zero: 360 for a longitude.</summary>
    public double? Period { get; init; }

    /// <summary>Round coordinates on an axis of so many cells, with their positions.</summary>
    public IReadOnlyList<(double Position, string Label)> Ticks(int cells)
    {
        var curve = Unwrapped(cells);
        if (curve.Count < 2)
        {
            return [];
        }

        List<(double, string)> ticks = [];
        foreach (var value in RoundNumbers.Between(curve.Min(point => point.Value), curve.Max(point => point.Value), Log))
        {
            var next = Enumerable.Range(1, curve.Count - 1)
                .FirstOrDefault(index => (curve[index - 1].Value - value) * (curve[index].Value - value) <= 0);
            if (next > 0 && curve[next - 1].Value != curve[next].Value)
            {
                var (before, after) = (curve[next - 1], curve[next]);
                var shown = Period is { } period ? Math.Round(value - period * Math.Floor(value / period + 1e-12), 9) : value;
                var share = (value - before.Value) / (after.Value - before.Value);
                ticks.Add((double.Lerp(before.Position, after.Position, share), RoundNumbers.Label(shown)));
            }
        }

        return ticks;
    }

    private List<(double Position, double Value)> Unwrapped(int cells)
    {
        List<(double Position, double Value)> curve = [];
        for (var sample = 0; sample <= Samples; sample++)
        {
            var position = (double)cells * sample / Samples - 0.5;
            var value = Coordinate(position);
            if (double.IsFinite(value))
            {
                var turns = Period is { } period && curve.Count > 0 ? period * Math.Round((curve[^1].Value - value) / period) : 0;
                curve.Add((position, value + turns));
            }
        }

        return curve;
    }
}
