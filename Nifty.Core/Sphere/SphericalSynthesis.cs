namespace Nifty;

/// <summary>f(p) = Σ aₗₘ Yₗₘ(p) at the pixel centres. The adjoint is the plain sum Σₚ f(p) Yₗₘ(p), without areas.</summary>
internal sealed class SphericalSynthesis(SphericalSpace sphere, Domain modes, SphericalTransform transform)
    : BatchedOperator(modes, sphere)
{
    /// <summary>The coefficients that fit a map best in the least squares over the sphere.</summary>
    public override LinearOperator Inverse => sphere switch
    {
        GaussLegendreSphere => Adjoint * new DiagonalOperator(Field.From(sphere, sphere.CellVolume)),
        HealpixSphere healpix when sphere.LMax < 3 * healpix.Nside => new InverseGram(this) * Adjoint,
        _ => throw new NotSupportedException(
            $"The pixels of {sphere} do not determine its harmonics. Choose lMax up to 2.5 nside."),
    };

    protected override void Forward(Field input, Field output, Batch batch) =>
        transform.Run(input, output, batch, adjoint: false);

    protected override void Backward(Field input, Field output, Batch batch) =>
        transform.Run(output, input, batch, adjoint: true);

    /// <summary>
    /// (Y† Y)⁻¹, by conjugate gradients. Y† Y is close to a multiple of the identity, so few steps are needed.
    /// </summary>
    private sealed class InverseGram(LinearOperator synthesis) : LinearOperator(synthesis.Domain, synthesis.Domain)
    {
        private const double Tolerance = 1e-14;
        private const int MostSteps = 1000;

        public override Structure Structure => Structure.Positive;

        protected override void Forward(Field input, Field output)
        {
            using var workspace = new Workspace();
            var (map, image) = (workspace.Borrow(synthesis.Target), workspace.Borrow(Domain));
            var (residual, direction) = (input.CopyTo(workspace.Borrow(Domain)), input.CopyTo(workspace.Borrow(Domain)));
            var squared = input.Dot(input);
            var goal = Tolerance * Tolerance * squared;
            output.Fill(double.IsFinite(squared) ? 0 : double.NaN);
            for (var step = 0; squared > goal; step++)
            {
                if (step == MostSteps)
                {
                    throw new InvalidOperationException(
                        $"The inverse transform on {synthesis.Target} does not converge. Choose lMax up to 2.5 nside.");
                }

                var length = squared / synthesis.Apply(direction, map).Dot(map);
                Kernels.AddScaled(output, length, direction, output);
                Kernels.AddScaled(residual, -length, synthesis.ApplyAdjoint(map, image), residual);
                (var before, squared) = (squared, residual.Dot(residual));
                Kernels.AddScaled(residual, squared / before, direction, direction);
            }
        }

        protected override void Backward(Field input, Field output) => Forward(input, output);
    }
}
