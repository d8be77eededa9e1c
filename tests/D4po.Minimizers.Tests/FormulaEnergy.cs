namespace D4po.Minimizers.Tests;

/// <summary>An energy of one number, given by formulas that may be as nasty as a test likes.</summary>
internal sealed class FormulaEnergy(Func<double, double> value, Func<double, double> slope, double metric = 1)
    : Energy(new Unstructured(1))
{
    public Field Point(double x) => Field.Constant(Domain, x);

    protected override EnergyExpansion Evaluate(Field position, Workspace workspace) =>
        new(value(position[0]), gradient => gradient.Fill(slope(position[0])), () => new ScalingOperator(Domain, metric));
}
