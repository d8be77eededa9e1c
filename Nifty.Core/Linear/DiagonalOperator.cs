using System.Numerics.Tensors;

namespace Nifty;

/// <summary>Multiplies by a field, value by value: yᵢ = dᵢ xᵢ.</summary>
/// <param name="diagonal">The field d. It is not copied and must not change while the operator is in use.</param>
public sealed class DiagonalOperator(Field diagonal) : LinearOperator(diagonal.Domain, diagonal.Domain)
{
    // Boxed, since another thread could see a nullable value half written.
    private object? structure;

    /// <summary>The field d.</summary>
    public Field Diagonal => diagonal;

    /// <inheritdoc/>
    public override Structure Structure => (Structure)(structure ??=
        Structure.Diagonal | (diagonal.Size == 0 || diagonal.Min() >= 0 ? Structure.Positive : Structure.None));

    /// <inheritdoc/>
    public override LinearOperator Adjoint => this;

    /// <inheritdoc/>
    public override LinearOperator Inverse => !diagonal.Values.Contains(0)
        ? new DiagonalOperator(1 / diagonal)
        : throw new NotSupportedException($"The diagonal is zero at index {diagonal.Values.IndexOf(0)}, so it has no inverse.");

    /// <inheritdoc/>
    protected internal override bool WorksInPlace => true;

    /// <inheritdoc/>
    public override Field Sample(RandomSource random, Field output) => !Structure.HasFlag(Structure.Positive)
        ? base.Sample(random, output)
        : Kernels.Apply(diagonal, random.FillNormal(output), output, (variance, white, result) =>
        {
            Span<double> deviation = stackalloc double[variance.Length];
            TensorPrimitives.Sqrt(variance, deviation);
            TensorPrimitives.Multiply(deviation, white, result);
        });

    /// <inheritdoc/>
    public override void Column(int index, double tolerance, Action<int, double> entry) => entry(index, diagonal[index]);

    internal override void Row(int index, double tolerance, Action<int, double> entry) => Column(index, tolerance, entry);

    internal override bool ListsColumns(bool adjoint) => true;

    internal static LinearOperator? TryAdd(LinearOperator left, LinearOperator right) => (left, right) switch
    {
        _ when left.Domain != right.Domain || left.Domain != left.Target => null,
        (ScalingOperator a, ScalingOperator b) => new ScalingOperator(a.Domain, a.Factor + b.Factor),
        (DiagonalOperator a, DiagonalOperator b) => new DiagonalOperator(a.Diagonal + b.Diagonal),
        (DiagonalOperator a, ScalingOperator b) => new DiagonalOperator(a.Diagonal + b.Factor),
        (ScalingOperator, DiagonalOperator) => TryAdd(right, left),
        _ => null,
    };

    /// <inheritdoc/>
    protected internal override LinearOperator Lift(Domain before, Domain after) =>
        new DiagonalOperator(Field.Outer(Field.Constant(before, 1), diagonal, Field.Constant(after, 1)));

    /// <inheritdoc/>
    protected internal override LinearOperator? FuseAfter(LinearOperator inner) =>
        inner is DiagonalOperator other ? new DiagonalOperator(diagonal * other.Diagonal.As(Domain)) : null;

    /// <inheritdoc/>
    protected internal override void AddTo(Field input, Field total, bool adjoint) =>
        Kernels.Apply(diagonal, input, total, (factor, x, sum) => TensorPrimitives.MultiplyAdd(factor, x, sum, sum));

    /// <inheritdoc/>
    protected override void Forward(Field input, Field output) => Kernels.Multiply(diagonal, input, output);

    /// <inheritdoc/>
    protected override void Backward(Field input, Field output) => Forward(input, output);
}
