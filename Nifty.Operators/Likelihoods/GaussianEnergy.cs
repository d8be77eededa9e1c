namespace Nifty.Operators;

/// <summary>½ (x − d)† N⁻¹ (x − d).</summary>
internal sealed class GaussianEnergy : Energy
{
    private readonly Field data;
    private readonly LinearOperator precision;

    public GaussianEnergy(Field data, LinearOperator inverseCovariance) : base(data.Domain)
    {
        Domain.Require(inverseCovariance.Domain, "weight these data with this inverse covariance");
        this.data = Observations.Checked(data, _ => true, "Data must be finite").Map(value => double.IsNaN(value) ? 0 : value);
        precision = inverseCovariance;
        if (data.Values.Contains(double.NaN))
        {
            precision = inverseCovariance.Structure.HasFlag(Structure.Diagonal)
                ? new DiagonalOperator(Observations.Masked(inverseCovariance * Field.Constant(Domain, 1), data))
                : throw new ArgumentException(
                    "Unobserved (NaN) data need a diagonal covariance. With correlated noise, drop them with a Mask.",
                    nameof(data));
        }

        // Only of a diagonal is it always known whether it is positive.
        var required = precision.Structure.HasFlag(Structure.Diagonal) ? Structure.Positive : Structure.SelfAdjoint;
        if (!precision.Structure.HasFlag(required))
        {
            throw new ArgumentException(
                $"An inverse covariance must be positive, and {precision.Name} is not known to be.", nameof(inverseCovariance));
        }
    }

    public override Operator? FlatCoordinates => precision.Root;

    protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
    {
        using var scratch = new Workspace();
        var residual = Kernels.AddScaled(position, -1, data, scratch.Borrow(Domain));
        var weighted = precision.Apply(residual, workspace.Borrow(Domain));
        return new(residual.Dot(weighted) / 2, gradient => weighted.CopyTo(gradient), () => precision);
    }
}
