using BenchmarkDotNet.Attributes;

namespace Nifty.Benchmarks;

/// <summary>Transforms to l = 2 nside and a narrow beam. A shape is the number of maps and their pixels.</summary>
public class SphereBenchmarks
{
    private Action synthesis = null!;
    private Action adjoint = null!;
    private Action beam = null!;

    public static IEnumerable<Shape> Shapes => [new(1, 12 * 64 * 64), new(17, 12 * 64 * 64), new(1, 12 * 256 * 256)];

    public static IEnumerable<int> ThreadCounts => FieldBenchmarks.ThreadCounts;

    [ParamsSource(nameof(Shapes))]
    public Shape Shape { get; set; } = null!;

    [ParamsSource(nameof(ThreadCounts))]
    public int Threads { get; set; }

    [GlobalSetup]
    public void Setup()
    {
        Workers.Count = Threads;
        var (bands, sphere) = (Shape.Lengths[0], new HealpixSphere((int)Math.Sqrt(Shape.Lengths[1] / 12)));
        var transform = SphereProblems.Synthesis(bands, sphere);
        (synthesis, adjoint) = (Problems.Application(transform), Problems.Application(transform.Adjoint));
        beam = Problems.Application(SphereProblems.Beam(bands, sphere));
    }

    [Benchmark]
    public void Synthesis() => synthesis();

    [Benchmark]
    public void Adjoint() => adjoint();

    [Benchmark]
    public void Beam() => beam();
}
