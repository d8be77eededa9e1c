namespace Nifty.Operators;

/// <summary>Independent data, each with a likelihood of one parameter x.</summary>
/// <param name="data">The data, already checked.</param>
/// <param name="term">From x and a datum to its energy and that energy's derivative.</param>
/// <param name="flat">The coordinate in which the Fisher information is 1; the square of its slope is the metric.</param>
internal sealed class PointwiseLikelihood(
    Field data, Func<double, double, (double Value, double Slope)> term, PointwiseFunction flat)
    : Energy(data.Domain)
{
    public override Operator FlatCoordinates { get; } = Observations.Where(data, flat.Of(Observations.Neutralised(data)));

    protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
    {
        var slopes = workspace.Borrow(Domain);
        var value = Workers.Sum(Domain.Size, (first, end) =>
        {
            var sum = 0.0;
            for (var index = first; index < end; index++)
            {
                (var energy, slopes[index]) = double.IsNaN(data[index]) ? (0, 0) : term(position[index], data[index]);
                sum += energy;
            }

            return sum;
        });
        return new(value, gradient => slopes.CopyTo(gradient), Metric);

        LinearOperator Metric() => LinearOperator.Sandwich(FlatCoordinates.Linearize(position, workspace).Jacobian);
    }
}
