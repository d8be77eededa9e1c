namespace Nifty.Benchmarks;

/// <summary>Spherical harmonic transforms beside healpy's, and the operators of an all-sky reconstruction.</summary>
internal sealed class SphereSection : ISection
{
    private const int Bands = 17;

    private static readonly string[] Directions = ["synthesis", "adjoint"];

    public string Name => "sphere";

    public IEnumerable<Row> Measure() =>
        [.. BesideHealpy(new(64)), .. BesideHealpy(new(256)), .. Batched(new(64)), .. Batched(new(64, 191)), .. Beam(new(64))];

    private static double[] BothWays(LinearOperator map) =>
        Timing.Fastest(Problems.Application(map), Problems.Application(map.Adjoint));

    private static IEnumerable<Row> BesideHealpy(HealpixSphere sphere)
    {
        var (theirs, ours) = (Healpy.Fastest(sphere), BothWays(sphere.Synthesis));
        for (var way = 0; way < Directions.Length; way++)
        {
            var (ratio, time) = (ours[way] / theirs?[way], Timing.Format(ours[way]));
            var measured = theirs is null
                ? $"{time} (healpy is not installed)"
                : $"{ratio:F2} × ({time} against {Timing.Format(theirs[way])})";
            var work = $"{Directions[way]}, {sphere}, one thread";
            yield return new(work, "≤ 1.0 × healpy", measured, theirs is null ? null : ratio <= 1);
        }
    }

    private static IEnumerable<Row> Batched(HealpixSphere sphere) =>
        Directions.Zip(BothWays(SphereProblems.Synthesis(Bands, sphere)), (direction, time) =>
            new Row($"{direction}, {Bands} × {sphere}, one thread", "", $"{Timing.Format(time / Bands)} a map"));

    private static IEnumerable<Row> Beam(HealpixSphere sphere)
    {
        var work = $"narrow beam, {Bands} × nside {sphere.Nside}";
        yield return new($"{work}, one thread", "",
            Timing.Format(Timing.Fastest(Problems.Application(SphereProblems.Beam(Bands, sphere)))[0]));
        Workers.Count = Environment.ProcessorCount;
        yield return new($"building the {work}, all threads", "",
            Timing.Format(Timing.Fastest(() => SphereProblems.Beam(Bands, sphere))[0]));
    }
}
