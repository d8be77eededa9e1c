namespace D4po.Model;

/// <summary>The D4PO paper's priors on logarithms: of band powers τ, and of the amplitudes of point sources.</summary>
public static class Hyperpriors
{
    /// <summary>Σ (α − 1) τ + q e^(−τ): the energy of τ when e^τ is inverse-gamma with the shape α − 1 and the scale q.</summary>
    public static Energy InverseGamma(Domain domain, double alpha, double q) =>
        InverseGamma(Field.Constant(domain, Valid.AtLeast(alpha, 1, nameof(alpha))),
            Field.Constant(domain, Valid.AtLeast(q, 0, nameof(q))));

    /// <summary>∫ d ln k (∂²τ / ∂(ln k)²)² / 2σ².</summary>
    public static Energy Smoothness(PowerBands bands, double sigma)
    {
        var bend = new LogSmoothness(bands) / sigma;
        return new StandardNormal(bend.Target).Of(bend);
    }

    internal static Energy InverseGamma(Field alpha, Field q) => new LogInverseGamma(alpha - 1, q);

    /// <summary>
    /// The curvature q e^(−τ) vanishes far above the scale, where a Newton step would run away. The metric therefore adds the
    /// curvature's prior mean, the shape.
    /// </summary>
    private sealed class LogInverseGamma(Field shape, Field scale) : Energy(shape.Domain)
    {
        private readonly Field logScale = scale.Log();

        public override Operator FlatCoordinates
        {
            get
            {
                var tau = LinearOperator.Identity(Domain);
                return Operator.Stack(("shape", shape.Sqrt() * tau), ("wall", 2 * scale.Sqrt() * Pointwise.Exp(-0.5 * tau)));
            }
        }

        protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
        {
            var wall = Kernels.AddScaled(logScale, -1, position, workspace.Borrow(Domain));
            return new(
                shape.Dot(position) + Kernels.Exp(wall, wall).Sum(),
                gradient => Kernels.AddScaled(shape, -1, wall, gradient),
                () => new DiagonalOperator(wall + shape));
        }
    }
}
