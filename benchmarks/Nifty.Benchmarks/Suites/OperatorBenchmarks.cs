using BenchmarkDotNet.Attributes;

namespace Nifty.Benchmarks;

/// <summary>Each linear operator and its adjoint, on periodic images.</summary>
public class OperatorBenchmarks : FieldBenchmarks
{
    private static readonly Dictionary<string, Func<RegularGrid, RandomSource, LinearOperator>> Operators = new()
    {
        ["diagonal"] = (grid, random) => new DiagonalOperator(random.Normal(grid)),
        ["scaling"] = (grid, _) => new ScalingOperator(grid, 2),
        ["synthesis"] = (grid, _) => grid.Synthesis,
        ["fourier"] = (grid, _) => new FourierTransform(grid),
        ["covariance"] = (grid, _) => new ProductCovariance(grid, k => 1 / (1 + k * k)),
        ["bands"] = (grid, _) => new BandProjection(PowerBands.Logarithmic(grid.Harmonic, 48)),
        ["mask"] = (grid, random) => new Mask(random.Signs(grid) + 1),
        ["padding"] = (grid, _) => new Padding(grid, Resized(grid, 2, 1)),
        ["slice"] = (grid, _) => new Slice(grid, 1..^1, 1..^1),
        ["regridding"] = (grid, _) => Regridding.Conserving(grid, Resized(grid, 0.5, 2)),
        ["broadcast"] = (grid, _) => new Broadcast(Line(grid) * Line(grid), 0),
        ["dense"] = (grid, random) =>
            new DenseMatrix(Line(grid), Line(grid), random.Normal(grid).Values).On(Line(grid) * Line(grid), 0),
        ["interpolation"] = (grid, random) => new Interpolation(grid, Points(grid, random, grid.Size)),
        ["line of sight"] = (grid, random) =>
            new LineOfSight(grid, [.. Points(grid, random, 1000).Zip(Points(grid, random, 1000))]),
        ["non-uniform"] = (grid, random) =>
            new NonUniformFourierTransform(grid, (random.Uniform(new Unstructured(2 * grid.Size)) - 0.5).Values),
    };

    private Action forward = null!;
    private Action adjoint = null!;

    public static IEnumerable<string> Names => Operators.Keys;

    public override IEnumerable<Shape> Shapes => [new(64, 64), new(350, 350), new(1024, 1024)];

    [ParamsSource(nameof(Names))]
    public string Name { get; set; } = "";

    [Benchmark]
    public void Forward() => forward();

    [Benchmark]
    public void Adjoint() => adjoint();

    protected override void Prepare()
    {
        var map = Operators[Name]((RegularGrid)X.Domain, new RandomSource(5));
        (forward, adjoint) = (Problems.Application(map), Problems.Application(map.Adjoint));
    }

    private static Unstructured Line(RegularGrid grid) => new(grid.Shape[0]);

    private static RegularGrid Resized(RegularGrid grid, double factor, double step) =>
        RegularGrid.Periodic([.. grid.Shape.Select(length => (int)(factor * length))], step);

    private static double[][] Points(RegularGrid grid, RandomSource random, int count) =>
        [.. Enumerable.Range(0, count).Select(_ => grid.Shape.Select(length => length * random.NextUniform()).ToArray())];
}

/// <summary>The posterior of the paper's scenario: its gradient, its metric, and ten steps of each minimiser.</summary>
public class PosteriorBenchmarks : FieldBenchmarks
{
    private const int Steps = 10;

    private Posterior posterior = null!;
    private Field start = null!;
    private Action product = null!;

    public override IEnumerable<Shape> Shapes => [new(64, 64), new(350, 350), new(1024, 1024)];

    [Benchmark]
    public double Gradient()
    {
        using var state = posterior.Energy.At(start);
        return state.Gradient[0];
    }

    [Benchmark]
    public void MetricProduct() => product();

    [Benchmark(OperationsPerInvoke = Steps)]
    public MinimizationResult SteepestDescentStep() => Minimize(new SteepestDescent());

    [Benchmark(OperationsPerInvoke = Steps)]
    public MinimizationResult LbfgsStep() => Minimize(new Lbfgs());

    [Benchmark(OperationsPerInvoke = Steps)]
    public MinimizationResult NewtonStepOfTenProducts() =>
        Minimize(new NewtonCg { Forcing = false, Solver = new() { MaxIterations = 10 } });

    protected override void Prepare()
    {
        posterior = PhotonProblems.Paper(Shape.Lengths[0]);
        (start, product) = (posterior.Start(), PhotonProblems.MetricProduct(posterior));
    }

    private MinimizationResult Minimize(Minimizer minimizer) =>
        (minimizer with { MaxIterations = Steps }).Minimize(posterior.Energy, start);
}
