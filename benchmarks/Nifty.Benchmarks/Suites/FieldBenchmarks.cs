using BenchmarkDotNet.Attributes;

namespace Nifty.Benchmarks;

/// <summary>
/// Work on random fields of several sizes, with one thread and with all. Derive from it to time an operator of your own.
/// </summary>
public abstract class FieldBenchmarks
{
    public static IEnumerable<int> ThreadCounts => new[] { 1, Environment.ProcessorCount }.Distinct();

    public virtual IEnumerable<Shape> Shapes => [new(64, 64), new(350, 350), new(11, 200, 400), new(2048, 2048)];

    [ParamsSource(nameof(Shapes))]
    public Shape Shape { get; set; } = null!;

    [ParamsSource(nameof(ThreadCounts))]
    public int Threads { get; set; }

    protected Field X { get; private set; } = null!;

    protected Field Y { get; private set; } = null!;

    protected Field Result { get; private set; } = null!;

    [GlobalSetup]
    public void Setup()
    {
        Workers.Count = Threads;
        var (grid, random) = (RegularGrid.Periodic(Shape.Lengths), new RandomSource(1));
        (X, Y, Result) = (random.Normal(grid), random.Normal(grid), new Field(grid));
        Prepare();
    }

    /// <summary>Builds whatever should not be timed.</summary>
    protected virtual void Prepare()
    {
    }
}

public class KernelBenchmarks : FieldBenchmarks
{
    [Benchmark]
    public Field Multiply() => Kernels.Multiply(X, Y, Result);

    [Benchmark]
    public Field AddScaled() => Kernels.AddScaled(X, 0.5, Y, Result);

    [Benchmark]
    public Field Exp() => Kernels.Exp(X, Result);

    [Benchmark]
    public double Dot() => X.Dot(Y);
}

public class ConvolutionBenchmarks : FieldBenchmarks
{
    private Action gaussian = null!;
    private Action wide = null!;

    [Benchmark]
    public void Gaussian11() => gaussian();

    [Benchmark]
    public void Wide81() => wide();

    protected override void Prepare() =>
        (gaussian, wide) = (Problems.Application(Problems.GaussianBlur(Shape)), Problems.Application(Problems.WideBlur(Shape)));
}

public class ConjugateGradientBenchmarks : FieldBenchmarks
{
    private const int Steps = 20;

    private Func<Solution> solve = null!;

    /// <summary>One step of a Wiener filter; a twentieth of the solution's own field counts as its allocation.</summary>
    [Benchmark(OperationsPerInvoke = Steps)]
    public Solution Step() => solve();

    protected override void Prepare() => solve = Problems.Steps(Problems.WienerCurvature(Shape), Steps);
}
