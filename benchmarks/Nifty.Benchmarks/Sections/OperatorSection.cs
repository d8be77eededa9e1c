namespace Nifty.Benchmarks;

/// <summary>The operators in which reconstructions spend their time.</summary>
internal sealed class OperatorSection : ISection
{
    public string Name => "operators";

    public IEnumerable<Row> Measure()
    {
        RegularGrid ring = RegularGrid.Periodic([350]), energy = RegularGrid.Open([11]), sky = RegularGrid.Open([200, 400]);
        (string Work, LinearOperator Map)[] operators =
        [
            ("synthesis, slow axis of periodic 350 × 350", ring.Synthesis.On(ring.Harmonic * ring, 0)),
            ("synthesis, fast axis of periodic 350 × 350", ring.Synthesis.On(ring * ring.Harmonic, 1)),
            ("synthesis, energy axis of open 11 × 200 × 400", energy.Synthesis.On(energy.Harmonic * sky, 0)),
            ("synthesis, sky axes of open 11 × 200 × 400", sky.Synthesis.On(energy * sky.Harmonic, 1)),
            ("11 × 11 Gaussian blur of periodic 350 × 350", Problems.GaussianBlur(new(350, 350))),
            ("81 × 81 blur for each energy of open 11 × 200 × 400", Problems.WideBlur(new(11, 200, 400))),
        ];
        var times = Timing.Fastest([.. operators.Select(entry => Problems.Application(entry.Map))]);
        return operators.Zip(times, (entry, time) => new Row($"{entry.Work}, one thread", "", Timing.InUnits(time)));
    }
}
