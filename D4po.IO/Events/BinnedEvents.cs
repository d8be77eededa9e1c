namespace D4po.IO;

/// <summary>Counts on a product of axes, and the events that were dropped, each under the first reason that applied.</summary>
internal sealed record BinnedEvents(NumericArray Counts, int Total, IReadOnlyList<(string Reason, int Events)> Dropped)
{
    public int Kept => Total - Dropped.Sum(dropped => dropped.Events);

    /// <summary>
    /// Bins on the axes, slowest first. Events outside the good time intervals have no exposure and are dropped too.
    /// </summary>
    public static BinnedEvents Of(EventList events, params IReadOnlyList<EventAxis> axes)
    {
        int[] shape = [.. axes.SelectMany(axis => axis.Shape)];
        var counts = new double[InputLimits.CheckedCount(events.Source, [.. shape.Select(length => (long)length)])];
        var bins = new int[events.Count];
        List<(string Reason, int Events)> dropped = [];
        foreach (var axis in axes)
        {
            Refine(
                $"outside the {axis.Name} axis", axis.Locate(events), axis.Shape.Aggregate(1, (size, length) => size * length));
        }

        if (events.GoodTimes is { } good && events.Has(EventList.Time))
        {
            var times = events.Column(EventList.Time);
            var located = Array.ConvertAll(times, time => good.Contains(time) ? 0 : EventAxis.Outside);
            Refine("outside the good time intervals", located, size: 1);
        }

        foreach (var bin in bins.Where(bin => bin != EventAxis.Outside))
        {
            counts[bin]++;
        }

        return new(new(shape, counts), events.Count, dropped.FindAll(reason => reason.Events > 0));

        void Refine(string reason, int[] located, int size)
        {
            var lost = 0;
            for (var i = 0; i < bins.Length; i++)
            {
                if (bins[i] != EventAxis.Outside)
                {
                    var inside = located[i] >= 0 && located[i] < size;
                    bins[i] = inside ? bins[i] * size + located[i] : EventAxis.Outside;
                    lost += inside ? 0 : 1;
                }
            }

            dropped.Add((reason, lost));
        }
    }

    /// <summary>A line for the log.</summary>
    public override string ToString() => $"{Kept:N0} of {Total:N0} events binned"
        + (Dropped.Count == 0 ? "" : "; dropped " + string.Join(", ", Dropped.Select(why => $"{why.Events:N0} {why.Reason}")));
}
