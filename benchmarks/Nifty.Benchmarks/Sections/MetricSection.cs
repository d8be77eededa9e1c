namespace Nifty.Benchmarks;

/// <summary>The step that every solver repeats, and how its time and memory grow with the data.</summary>
internal sealed class MetricSection : ISection
{
    public string Name => "metric";

    public IEnumerable<Row> Measure()
    {
        Workers.Count = 2;
        var paper = Timing.Fastest(PhotonProblems.MetricProduct(PhotonProblems.Paper()))[0];
        yield return new(
            "metric product of the `paper` model, two threads", "≤ 6 units", Timing.InUnits(paper), Timing.Within(paper, 6));

        var (small, large) = (Cost(new(11, 200, 400)), Cost(new(11, 625, 1280)));
        var (time, memory) = (large.Seconds / small.Seconds, (double)large.Bytes / small.Bytes);
        yield return new("metric product, 11 × 200 × 400, two threads", "", Timing.InUnits(small.Seconds));
        yield return new("ten times the bins: time per product", "≤ 13 ×", $"{time:F1} ×", time <= 13);
        yield return new("ten times the bins: memory", "≤ 11 ×", $"{memory:F1} × ({large.Bytes >> 20} MB)", memory <= 11);
    }

    private static (double Seconds, long Bytes) Cost(Shape shape)
    {
        Workspace.ReleaseIdleMemory();
        var before = GC.GetTotalMemory(forceFullCollection: true);
        var product = PhotonProblems.MetricProduct(PhotonProblems.Cube(shape));
        var cost = (Timing.Fastest(product)[0], GC.GetTotalMemory(forceFullCollection: true) - before);
        GC.KeepAlive(product);
        return cost;
    }
}
