namespace Nifty.Operators;

/// <summary>
/// The covariance of a Gaussian field that is homogeneous and isotropic on each factor of a product: S = H (P₁ ⊗ P₂ ⊗ …) H†,
/// with H the <see cref="Harmonics.Synthesis"/>. Each factor contributes ∫ P(k) dk to the variance, whatever its resolution.
/// </summary>
public sealed class ProductCovariance : LinearOperator
{
    private readonly LinearOperator sandwich;
    private readonly LinearOperator synthesis;
    private readonly Field power;

    /// <summary>Creates the covariance from P(k) for each factor, all of which are spaces.</summary>
    public ProductCovariance(Domain product, params Func<double, double>[] spectra)
        : this(product, [.. OnePerFactor(product, spectra).Select(pair => Evaluate(pair.Factor, pair.Spectrum))])
    {
    }

    /// <summary>Creates the covariance from a field for each factor.</summary>
    /// <param name="spectra">
    /// For a space, the power on its bands or its modes; for any other factor, the variances of its values.
    /// </param>
    public ProductCovariance(Domain product, params Field[] spectra) : base(product, product)
    {
        power = Field.Outer(OnePerFactor(product, spectra).Select(pair => OnModes(pair.Factor, pair.Spectrum)));
        synthesis = Harmonics.Synthesis(product);
        sandwich = Sandwich(synthesis.Adjoint, new DiagonalOperator(power));
    }

    /// <summary>H √P, which turns white noise on the modes into a field with this covariance.</summary>
    public LinearOperator Amplitude => field ??= synthesis * new DiagonalOperator(power.Sqrt());

    /// <inheritdoc/>
    public override Structure Structure => Structure.Positive;

    /// <summary>S⁻¹, if there are as many modes as cells (not so on the sphere) and every mode has power.</summary>
    public override LinearOperator Inverse => field ??= power.Size == Domain.Size && power.Min() > 0
        ? sandwich.Inverse
        : throw new NotSupportedException(
            $"The covariance on {Domain} has fewer modes than cells, or modes of zero power, so it has no inverse. "
            + "Infer the white noise behind its Amplitude instead.");

    internal override bool IsComposite => true;

    internal override LinearOperator Root => Amplitude.Adjoint;

    /// <inheritdoc/>
    public override Field Sample(RandomSource random, Field output) => sandwich.Sample(random, output);

    /// <inheritdoc/>
    protected internal override LinearOperator Lift(Domain before, Domain after) => sandwich.Lift(before, after);

    /// <inheritdoc/>
    protected override void Forward(Field input, Field output) => sandwich.Apply(input, output);

    /// <inheritdoc/>
    protected override void Backward(Field input, Field output) => Forward(input, output);

    internal static IEnumerable<(Domain Factor, T Spectrum)> OnePerFactor<T>(Domain product, T[] spectra) =>
        spectra.Length == product.Factors.Count
            ? product.Factors.Zip(spectra)
            : throw new ArgumentException(
                $"Give one spectrum for each of the {product.Factors.Count} factors of {product}.", nameof(spectra));

    internal static HarmonicSpace ModesOf(Domain factor) =>
        (factor as Space)?.Harmonic
            ?? throw new ArgumentException($"{factor} is no Space, so it has no power spectrum.", nameof(factor));

    private static Field Evaluate(Domain factor, Func<double, double> spectrum)
    {
        var modes = ModesOf(factor);
        return Field.From(modes, mode => spectrum(modes.ModeLengths[mode]));
    }

    private static Field OnModes(Domain factor, Field spectrum)
    {
        var power = spectrum.Domain is PowerBands bands ? new BandProjection(bands).Adjoint * spectrum : spectrum;
        Harmonics.PartnerOf(factor).Require(power.Domain, $"use this spectrum on {factor}");
        return power.Min() >= 0 && double.IsFinite(power.Max())
            ? power
            : throw new ArgumentException(
                $"The power on {factor} runs from {power.Min()} to {power.Max()}. Keep it finite and not negative, k = 0 too.",
                nameof(spectrum));
    }
}
