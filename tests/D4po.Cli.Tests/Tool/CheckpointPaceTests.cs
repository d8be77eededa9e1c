namespace D4po.Cli.Tests;

public class CheckpointPaceTests
{
    [TestCase(0.001, 1, 30)]
    [TestCase(0.05, 1, 6)]
    [TestCase(5, 1, 2)]
    [TestCase(5, 20, 30)]
    public void Slow_writes_are_spaced_out_but_never_by_more_than_twenty_seconds(double write, double round, int written)
    {
        var clock = new Clock();
        var (pace, count) = (new CheckpointPace(clock), 0);
        for (var number = 0; number < 30; number++)
        {
            clock.Seconds += round + 1e-3;
            pace.Offer(() => (clock.Seconds, count) = (clock.Seconds + write, count + 1));
        }

        Assert.That(count, Is.EqualTo(written));
    }

    private sealed class Clock : TimeProvider
    {
        public double Seconds { get; set; }

        public override long TimestampFrequency => 1_000_000;

        public override long GetTimestamp() => (long)(Seconds * TimestampFrequency);
    }
}
