namespace Nifty.Operators;

/// <summary>Measures power spectra, normalised so that the mean square of the field is ∫ P(k) dk.</summary>
public static class PowerSpectrum
{
    /// <summary>
    /// The mean square coefficient in each band. On a product it is the spectrum along one factor, averaged over the cells of
    /// the others; for a <see cref="ProductCovariance"/> that is this factor's spectrum times the others' variances.
    /// </summary>
    /// <param name="bands">Bands of that factor's modes.</param>
    /// <param name="factor">Which factor it is; by default the only one that the bands fit.</param>
    public static Field Analyze(Field field, PowerBands bands, int? factor = null)
    {
        var (space, all) = (bands.Harmonic.Partner, Enumerable.Range(0, field.Domain.Factors.Count).ToArray());
        var along = factor ?? (all.Where(index => field.Domain.Factors[index] == space).ToArray() is [var only]
            ? only
            : throw new ArgumentException($"{space} is not exactly one of the factors of {field.Domain}. Say which is meant.",
                nameof(factor)));

        var coefficients = space.Synthesis.Inverse.On(field.Domain, along) * field;
        var average = Contraction.Integral(coefficients.Domain, [.. all.Except([along])]) / (field.Domain.Volume / space.Volume);
        return new BandProjection(bands) * (average * (coefficients * coefficients)) / ModeCounts(bands);
    }

    internal static Field ModeCounts(PowerBands bands) => Field.From(bands, band => bands.ModeCounts[band]);
}
