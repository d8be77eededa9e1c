namespace D4po.Minimizers;

/// <summary>
/// Gauss quadrature of z† (ln M) z. It needs three fields, as it does not suffer when the basis loses orthogonality.
/// </summary>
internal static class Lanczos
{
    public static (double Value, bool Converged) LogForm(
        LinearOperator matrix, Field probe, double tolerance, int maxIterations, CancellationToken cancellation)
    {
        using var workspace = new Workspace();
        var weight = probe.Dot(probe);
        var current = Kernels.Scale(1 / Math.Sqrt(weight), probe, workspace.Borrow(probe.Domain));
        var (previous, next) = (workspace.Borrow(probe.Domain).Fill(0), workspace.Borrow(probe.Domain));
        var rows = new List<(double Diagonal, double Coupling)>();
        var (coupling, estimate, nextCheck) = (0.0, double.PositiveInfinity, 2);
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            Kernels.AddScaled(matrix.Apply(current, next), -coupling, previous, next);
            var diagonal = next.Dot(current);
            coupling = Kernels.AddScaled(next, -diagonal, current, next).Norm();
            rows.Add((diagonal, coupling));
            var exhausted = !(coupling > 1e-13 * diagonal);
            if (exhausted || rows.Count == nextCheck || rows.Count == maxIterations)
            {
                // Checks lie a quarter apart, so that slow progress is not mistaken for none.
                (var last, estimate) = (estimate, LogCorner(rows));
                var converged = exhausted || (rows.Count == nextCheck && Math.Abs(last - estimate) <= tolerance);
                if (converged || rows.Count == maxIterations)
                {
                    return (weight * estimate, converged);
                }

                nextCheck += Math.Max(2, nextCheck / 4);
            }

            (previous, current, next) = (current, Kernels.Scale(1 / coupling, next, next), previous);
        }
    }

    /// <summary>
    /// (ln T)₁₁ of the tridiagonal T, from ln T = ln a + ∫ [1 / (a + t) − (T + t)⁻¹] dt. The corner of the inverse is a
    /// continued fraction, and the trapezoid rule in ln t is exact to rounding.
    /// </summary>
    private static double LogCorner(List<(double Diagonal, double Coupling)> rows)
    {
        const double spacing = 0.5;
        var (scale, integral) = (rows[0].Diagonal, 0.0);
        for (var exponent = -70.0; exponent <= 70; exponent += spacing)
        {
            var (shift, pivot) = (scale * Math.Exp(exponent), double.PositiveInfinity);
            for (var row = rows.Count - 1; row >= 0; row--)
            {
                pivot = rows[row].Diagonal + shift - rows[row].Coupling * rows[row].Coupling / pivot;
                if (!(pivot > 0 && double.IsFinite(pivot)))
                {
                    throw new InvalidOperationException("A singular, indefinite or infinite operator has no logarithm.");
                }
            }

            integral += spacing * shift * (1 / (scale + shift) - 1 / pivot);
        }

        return Math.Log(scale) + integral;
    }
}
