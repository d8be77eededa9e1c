namespace D4po.Minimizers;

/// <summary>
/// y(r) = J† (f(c + r) − f(c)), with f the flat coordinates and J their Jacobian at the centre c. In y the posterior is close to
/// a Gaussian with the covariance M = J† J.
/// </summary>
internal sealed class Chart : Operator
{
    private readonly Operator coordinates;
    private readonly Field centre;
    private readonly Linearization origin;

    public Chart(Operator coordinates, Field centre, Workspace workspace) : base(centre.Domain, centre.Domain)
    {
        (this.coordinates, this.centre, origin) = (coordinates, centre, coordinates.Linearize(centre, workspace));
        Metric = LinearOperator.Sandwich(origin.Jacobian);
    }

    public LinearOperator Metric { get; }

    protected override Linearization Evaluate(Field input, Workspace workspace)
    {
        var (flat, jacobian) = coordinates.Linearize(Kernels.Add(centre, input, workspace.Borrow(Domain)), workspace);
        var difference = Kernels.AddScaled(flat, -1, origin.Value, workspace.Borrow(flat.Domain));
        return new(origin.Jacobian.ApplyAdjoint(difference, workspace.Borrow(Target)), origin.Jacobian.Adjoint * jacobian);
    }
}
