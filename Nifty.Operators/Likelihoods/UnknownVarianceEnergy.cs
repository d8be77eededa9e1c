namespace Nifty.Operators;

/// <summary>
/// Σ ½ (x − d)² / v + ½ ln v. The Fisher metric of (x, v) is curved, so no coordinates make it flat. Those used here, the
/// standardised residual and ½ ln v, have a J†J whose mean over the data is that metric.
/// </summary>
internal sealed class UnknownVarianceEnergy : Energy
{
    private readonly Operator coordinates;

    public UnknownVarianceEnergy(Field data) : base(new NamedDomain(("mean", data.Domain), ("variance", data.Domain)))
    {
        Operator Observed(string name) => Observations.Neutralised(data).Of(Operator.Variable(name, data.Domain));

        var residual = Observed("mean") - data.Map(value => double.IsNaN(value) ? 0 : value);
        var logDeviation = 0.5 * Pointwise.Log(Observed("variance"));
        coordinates = Operator.Stack(
            ("residual", Observations.Where(data, residual.Times(Pointwise.Exp(-logDeviation)))),
            ("scale", Observations.Where(data, logDeviation)));
    }

    public override Operator FlatCoordinates => coordinates;

    protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
    {
        var (flat, jacobian) = coordinates.Linearize(position, workspace);
        var value = flat["residual"].Dot(flat["residual"]) / 2 + flat["scale"].Sum();
        return new(value, WriteGradient, () => LinearOperator.Sandwich(jacobian));

        void WriteGradient(Field gradient)
        {
            using var scratch = new Workspace();
            var slopes = flat.CopyTo(scratch.Borrow(flat.Domain));
            slopes["scale"].Fill(1);
            jacobian.ApplyAdjoint(slopes, gradient);
        }
    }
}
