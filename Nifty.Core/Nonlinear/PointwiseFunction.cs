namespace Nifty;

/// <summary>Computes a function and its derivative on a run of values.</summary>
public delegate void DifferentiableKernel(ReadOnlySpan<double> x, Span<double> value, Span<double> derivative);

/// <summary>A function of one number that acts on every value of a field.</summary>
public sealed class PointwiseFunction
{
    private readonly string name;
    private readonly DifferentiableKernel? kernel;

    /// <summary>Creates a function from itself and its derivative.</summary>
    public PointwiseFunction(string name, Func<double, double> function, Func<double, double> derivative)
        : this(name, (x, values, slopes) =>
        {
            for (var index = 0; index < x.Length; index++)
            {
                (values[index], slopes[index]) = (function(x[index]), derivative(x[index]));
            }
        })
    {
    }

    /// <summary>Creates a function from a vectorised kernel.</summary>
    public PointwiseFunction(string name, DifferentiableKernel kernel) => (this.name, this.kernel) = (name, kernel);

    // Without a kernel it is the exponential, whose value doubles as its derivative.
    private PointwiseFunction() => name = "Exp";

    internal static PointwiseFunction Exp { get; } = new();

    /// <summary>The function applied to the output of an operator.</summary>
    public Operator Of(Operator inner) => new Applied(this, inner.Target).Of(inner);

    private sealed class Applied(PointwiseFunction function, Domain domain) : Operator(domain, domain)
    {
        public override string Name => function.name;

        protected override Linearization Evaluate(Field input, Workspace workspace)
        {
            var value = workspace.Borrow(Target);
            if (function.kernel is not { } kernel)
            {
                return new(Kernels.Exp(input, value), new DiagonalOperator(value));
            }

            var slope = workspace.Borrow(Target);
            Kernels.ForEachRun(input.Size, (start, length) =>
                kernel(input.Values.Slice(start, length), value.Values.Slice(start, length), slope.Values.Slice(start, length)));
            return new(value, new DiagonalOperator(slope));
        }
    }
}
