using System.Diagnostics;

namespace Nifty.Benchmarks;

/// <summary>One rank's part in a short reconstruction from many pointings, for the <see cref="RankSection"/>.</summary>
internal static class SharedFit
{
    public const int Side = 128;

    private static readonly Axis Sky = new("sky", RegularGrid.Open([Side, Side]));
    private static readonly int SourceCell = Side * (Side + 1) / 2;

    /// <summary>The most bytes that the run keeps alive between two rounds, its time, and a number from its result.</summary>
    public static (long HeldBytes, double Seconds, double Result) Run(ICommunicator ranks, int observations)
    {
        Component[] components =
            [new CorrelatedComponent("nebula", Sky), new PointSourceComponent("star", "sky", Sky) { Positions = [SourceCell] }];
        var (before, held) = (RankSection.LiveBytes(), 0L);
        var model = new PhotonModel(components, observations, index => Pointing(index, components));
        var clock = Stopwatch.StartNew();
        var result = Reconstruction.Run(model, new()
        {
            Communicator = ranks,
            Share = Sharing.Observations,
            MaxRounds = 1,
            OnCheckpoint = _ => held = Math.Max(held, RankSection.LiveBytes() - before),
        });
        return (held, clock.Elapsed.TotalSeconds, result["nebula"].Mean.Norm());
    }

    /// <summary>It has an exposure, a PSF and a background of its own, whose norm is learned.</summary>
    private static Observation Pointing(int index, Component[] components)
    {
        var (random, width) = (new RandomSource(index), 2 + 0.05 * index);
        var flux = Field.From(Sky.Space, cell => cell == SourceCell ? 100 : 0.3 * Math.Exp(Math.Sin(cell / Side / 15.0)));
        var response = new DiagonalOperator(1 + random.Uniform(Sky.Space))
            * new Convolution(Sky.Space, PointSpread.Gaussian(width, width));
        var background = random.Uniform(Sky.Space);
        return new Observation($"pointing{index}", random.Poisson(response * flux + background))
        {
            KnownBackground = background,
            BackgroundNorm = (1, 0.3),
        }.Seeing(response, components);
    }
}
