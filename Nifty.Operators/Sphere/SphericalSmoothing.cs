namespace Nifty.Operators;

/// <summary>
/// Filters on any sphere that multiply each harmonic by a function of l. They remove all above lMax, and so may ring and turn
/// a sky negative; for photons, use <see cref="SphericalBeam"/>.
/// </summary>
public static class SphericalSmoothing
{
    /// <summary>The operator Y diag(bₗ) Y† W, with the synthesis Y and the pixel areas W.</summary>
    /// <param name="transfer">bₗ for each l up to lMax; b₀ = 1 keeps the mean.</param>
    /// <param name="exact">
    /// Whether to find the coefficients with the inverse of Y. On HEALPix that iterates, where Y† W is good to a part in a
    /// thousand or so.
    /// </param>
    public static LinearOperator FromTransfer(SphericalSpace sphere, Func<int, double> transfer, bool exact = false)
    {
        double[] factors = [.. Enumerable.Range(0, sphere.LMax + 1).Select(transfer)];
        if (Array.FindIndex(factors, factor => !double.IsFinite(factor)) is >= 0 and var bad)
        {
            throw new ArgumentException($"The transfer function is {factors[bad]} at l = {bad}. It must be finite.",
                nameof(transfer));
        }

        var filter = new DiagonalOperator(Field.From(sphere.Harmonic, mode => factors[(int)sphere.Harmonic.ModeLengths[mode]]));
        var analysis = exact
            ? sphere.Synthesis.Inverse
            : sphere.Synthesis.Adjoint * new DiagonalOperator(Field.From(sphere, sphere.CellVolume));
        return sphere.Synthesis * filter * analysis;
    }

    /// <summary>The filter bₗ = exp(−l (l + 1) σ² / 2), given by its full width at half maximum.</summary>
    public static LinearOperator Gaussian(SphericalSpace sphere, double fwhmDegrees, bool exact = false)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(fwhmDegrees);
        var variance = Math.Pow(double.DegreesToRadians(fwhmDegrees), 2) / (8 * Math.Log(2));
        return FromTransfer(sphere, l => Math.Exp(-l * (l + 1.0) * variance / 2), exact);
    }
}
