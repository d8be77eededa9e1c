namespace D4po.Cli;

/// <summary>Spaces checkpoints out where rounds are so short that writing each would slow the run.</summary>
internal sealed class CheckpointPace(TimeProvider clock)
{
    /// <summary>A checkpoint waits for this many times what the last one took, so that they take 1 % of the run.</summary>
    private const int WorkPerWrite = 100;

    /// <summary>It waits no longer than this, so that little is lost however slow the disk is.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(20);

    private long lastEnd = clock.GetTimestamp();
    private TimeSpan wait;

    /// <summary>Writes, unless it is too soon.</summary>
    public void Offer(Action write)
    {
        if (clock.GetElapsedTime(lastEnd) >= wait)
        {
            var start = clock.GetTimestamp();
            write();
            lastEnd = clock.GetTimestamp();
            wait = TimeSpan.FromTicks(Math.Min(WorkPerWrite * clock.GetElapsedTime(start, lastEnd).Ticks, LongestWait.Ticks));
        }
    }
}
