namespace Nifty.Benchmarks;

/// <summary>The operators that both the table and the suites time.</summary>
internal static class Problems
{
    /// <summary>An 11 × 11 Gaussian on a periodic image, or on each of a stack.</summary>
    public static Convolution GaussianBlur(Shape shape) =>
        Blur(RegularGrid.Periodic(shape.Lengths), 11, (_, square) => Math.Exp(-square / 8));

    /// <summary>An 81 × 81 profile with wide wings on an open image; each of a stack has its own.</summary>
    public static Convolution WideBlur(Shape shape) =>
        Blur(RegularGrid.Open(shape.Lengths), 81, (plane, square) => Math.Pow(1 + square / (2 + plane), -2));

    /// <summary>The curvature of a Wiener filter for a blurred image with uneven noise, in the harmonic basis.</summary>
    public static LinearOperator WienerCurvature(Shape shape)
    {
        var blur = GaussianBlur(shape);
        var synthesis = ((Space)blur.Domain).Synthesis;
        var weights = new DiagonalOperator(1e3 * new RandomSource(2).Uniform(blur.Target));
        return LinearOperator.Sandwich(blur * synthesis, weights) + LinearOperator.Identity(synthesis.Domain);
    }

    /// <summary>A call that takes exactly so many conjugate-gradient steps.</summary>
    public static Func<Solution> Steps(LinearOperator curvature, int count)
    {
        var (rightSide, solver) =
            (new RandomSource(3).Normal(curvature.Domain), new ConjugateGradient { Tolerance = 0, MaxIterations = count });
        return () => solver.Solve(curvature, rightSide);
    }

    /// <summary>A call that applies an operator to the same fields every time.</summary>
    public static Action Application(LinearOperator map)
    {
        var (input, output) = (new RandomSource(4).Normal(map.Domain), new Field(map.Target));
        return () => map.Apply(input, output);
    }

    private static Convolution Blur(RegularGrid grid, int side, Func<int, double, double> profile)
    {
        int[] planes = [.. grid.Shape.SkipLast(2)];
        var kernel = Field.From(new Unstructured([.. planes, side, side]), tap =>
            profile(tap / (side * side), Math.Pow(tap / side % side - side / 2, 2) + Math.Pow(tap % side - side / 2, 2)));
        return new(grid, kernel / kernel.Sum(), [.. Enumerable.Range(0, planes.Length)]);
    }
}
