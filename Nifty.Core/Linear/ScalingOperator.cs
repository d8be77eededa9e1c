namespace Nifty;

/// <summary>Multiplies by a number: y = c x.</summary>
public sealed class ScalingOperator : LinearOperator
{
    /// <summary>Creates the operator.</summary>
    public ScalingOperator(Domain domain, double factor) : this(domain, domain, factor)
    {
    }

    internal ScalingOperator(Domain domain, Domain target, double factor) : base(domain, target) => Factor = factor;

    /// <summary>The number c.</summary>
    public double Factor { get; }

    /// <inheritdoc/>
    public override Structure Structure =>
        Domain != Target ? Structure.None : Structure.Diagonal | (Factor >= 0 ? Structure.Positive : Structure.None);

    /// <inheritdoc/>
    public override LinearOperator Adjoint => new ScalingOperator(Target, Domain, Factor);

    /// <inheritdoc/>
    public override LinearOperator Inverse => Factor != 0
        ? new ScalingOperator(Target, Domain, 1 / Factor)
        : throw new NotSupportedException("Scaling by zero has no inverse.");

    /// <inheritdoc/>
    protected internal override bool WorksInPlace => true;

    /// <inheritdoc/>
    public override Field Sample(RandomSource random, Field output) => Structure.HasFlag(Structure.Positive)
        ? Kernels.Scale(Math.Sqrt(Factor), random.FillNormal(output), output)
        : base.Sample(random, output);

    /// <inheritdoc/>
    public override void Column(int index, double tolerance, Action<int, double> entry) => entry(index, Factor);

    internal override void Row(int index, double tolerance, Action<int, double> entry) => Column(index, tolerance, entry);

    internal override bool ListsColumns(bool adjoint) => true;

    /// <inheritdoc/>
    protected internal override LinearOperator Lift(Domain before, Domain after) =>
        new ScalingOperator(before * Domain * after, before * Target * after, Factor);

    /// <inheritdoc/>
    protected internal override void AddTo(Field input, Field total, bool adjoint) =>
        Kernels.AddScaled(total, Factor, input.As(total.Domain), total);

    /// <inheritdoc/>
    protected override void Forward(Field input, Field output) => Kernels.Scale(Factor, input.As(output.Domain), output);

    /// <inheritdoc/>
    protected override void Backward(Field input, Field output) => Forward(input, output);
}
