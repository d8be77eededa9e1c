namespace D4po.Model;

/// <summary>The D4PO paper's priors on logarithms: of band powers τ, and of the amplitudes of point sources.</summary>
public static class Hyperpriors
{
    /// <summary>Σ (α − 1) τ + q e^(−τ): the energy of τ when e^τ is inverse-gamma with the shape α − 1 and the scale q.</summary>
    public static Energy InverseGamma(Domain domain, double alpha, double q) => new LogInverseGamma(domain, alpha - 1, q);

    /// <summary>∫ d ln k (∂²τ / ∂(ln k)²)² / 2σ².</summary>
    public static Energy Smoothness(PowerBands bands, double sigma)
    {
        var bend = new LogSmoothness(bands) / sigma;
        return new StandardNormal(bend.Target).Of(bend);
    }

    /// <summary>
    /// The curvature q e^(−τ) vanishes far above the scale, where a Newton step would run away. The metric therefore adds the
    /// curvature's prior mean, the shape.
    /// </summary>
    private sealed class LogInverseGamma(Domain domain, double shape, double scale) : Energy(domain)
    {
        public override Operator FlatCoordinates
        {
            get
            {
                var tau = LinearOperator.Identity(Domain);
                return Operator.Stack(("shape", Math.Sqrt(shape) * tau), ("wall", 2 * Math.Sqrt(scale) * Pointwise.Exp(-0.5 * tau)));
            }
        }

        protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
        {
            var wall = (Math.Log(scale) - position).Exp();
            return new(shape * position.Sum() + wall.Sum(), gradient => (shape - wall).CopyTo(gradient), () => new DiagonalOperator(wall + shape));
        }
    }
}
