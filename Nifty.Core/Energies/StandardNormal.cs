namespace Nifty;

/// <summary>½ Σ xᵢ²: the prior of the white noise that models are built from.</summary>
/// <param name="domain">Where the white noise lives.</param>
public sealed class StandardNormal(Domain domain) : Energy(domain)
{
    /// <inheritdoc/>
    public override Operator FlatCoordinates => LinearOperator.Identity(Domain);

    /// <inheritdoc/>
    protected override EnergyExpansion Evaluate(Field position, Workspace workspace) =>
        new(position.Dot(position) / 2, gradient => position.CopyTo(gradient), () => LinearOperator.Identity(Domain));
}
