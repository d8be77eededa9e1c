using static Nifty.Pointwise;

namespace Nifty.Operators;

/// <summary>
/// A Gaussian field on a product of spaces whose power spectrum is learned with it: offset + H(√P ξ), with P the product of one
/// spectrum for each factor. All inputs are named and white, so their prior is a <see cref="StandardNormal"/> on its domain.
/// </summary>
public sealed class CorrelatedField : Operator
{
    private readonly Parts parts;

    /// <summary>Creates the model.</summary>
    /// <param name="name">
    /// What the inputs' names start with: "sky" gives "sky.xi", "sky.offset", "sky.0.slope" and so on.
    /// </param>
    /// <param name="product">Where the field lives.</param>
    /// <param name="offset">The field's mean over the domain. Gaussian.</param>
    /// <param name="fluctuations">Its typical deviation from that mean. Log-normal.</param>
    /// <param name="spectra">The shape of the spectrum on each factor.</param>
    public CorrelatedField(string name, Domain product, Uncertain offset, Uncertain fluctuations, params SpectrumModel[] spectra)
        : this(Assemble(name, product, offset, fluctuations, spectra))
    {
    }

    private CorrelatedField(Parts parts) : base(parts.Field.Domain, parts.Field.Target) => this.parts = parts;

    internal override bool IsComposite => true;

    /// <summary>
    /// The power spectrum along one factor, on its <see cref="PowerBands"/>, as a function of the same inputs. It is what
    /// <see cref="PowerSpectrum.Analyze"/> finds on average in the field less its offset.
    /// </summary>
    public Operator Spectrum(int factor = 0)
    {
        var product = parts.LogVariance.Target;
        var bands = (PowerBands)product.Factors[factor];
        var variance = new Broadcast(product, factor).Adjoint * Exp(parts.LogVariance);
        var inputs = LinearOperator.Select((NamedDomain)Domain, ((NamedDomain)variance.Domain).Names);
        return (bands.Harmonic.Partner.Volume / PowerSpectrum.ModeCounts(bands) * variance).Of(inputs);
    }

    /// <inheritdoc/>
    protected override Linearization Evaluate(Field input, Workspace workspace) => parts.Field.Linearize(input, workspace);

    private static Parts Assemble(string name, Domain product, Uncertain offset, Uncertain fluctuations, SpectrumModel[] spectra)
    {
        var bands =
            ProductCovariance.OnePerFactor(product, spectra).Select(pair => BandsOf(pair.Factor, pair.Spectrum)).ToArray();
        if (bands.All(factor => factor.Centres[^1] == 0))
        {
            throw new ArgumentException(
                $"A field on {product} cannot fluctuate. Use Priors.Normal for a single value.", nameof(product));
        }

        // The bands share out the variance, all but the one that is constant along every factor: that is the offset's part.
        var allBands = Domain.Product(bands);
        var exclusion = new Field(allBands) { [0] = bands.All(factor => factor.Centres[0] == 0) ? double.NegativeInfinity : 0 };
        var logWeights = bands
            .Select((factor, index) =>
                new Broadcast(allBands, index) * LogWeights($"{name}.{index}", factor, spectra[index], bands.Length > 1))
            .Aggregate((sum, term) => sum + term);
        var logVariance = Softmax.LogOf(logWeights + exclusion, bands.Length)
            + new Broadcast(allBands) * (2 * Log(fluctuations.LogNormal($"{name}.fluctuations")));

        var amplitude = (product.Volume / Field.Outer(bands.Select(PowerSpectrum.ModeCounts))).Sqrt() * Exp(0.5 * logVariance);
        var leastGrowthFirst = Enumerable.Range(0, bands.Length).OrderBy(at => bands[at].Harmonic.Size / bands[at].Size);
        foreach (var factor in leastGrowthFirst)
        {
            amplitude = new BandProjection(bands[factor]).Adjoint.On(amplitude.Target, factor) * amplitude;
        }

        var field = Harmonics.Synthesis(product) * amplitude.Times(Variable($"{name}.xi", amplitude.Target));
        return new(offset == 0 ? field : field + new Broadcast(product) * offset.Normal($"{name}.offset"), logVariance);
    }

    private static PowerBands BandsOf(Domain factor, SpectrumModel spectrum)
    {
        var modes = ProductCovariance.ModesOf(factor);
        modes.Require(spectrum.Bands?.Harmonic ?? modes, $"use these bands on {factor}");
        return spectrum.Bands ?? PowerBands.Natural(modes);
    }

    /// <summary>The logarithm of each band's variance, relative to that of the zero mode.</summary>
    private static Operator LogWeights(string name, PowerBands bands, SpectrumModel spectrum, bool onProduct)
    {
        var first = bands.Centres[0] == 0 ? 1 : 0;
        if (first == bands.Size)
        {
            return Constant(new Field(bands));
        }

        var varying = new Slice(bands, first..);
        var label = LinearOperator.Relabel(varying.Target, new Unstructured(varying.Target.Size)) * varying;
        var logPower = spectrum.LogPower(name, label * bands.Evaluate(k => k));
        var logWeights = Softmax.LogOf(logPower + (label * PowerSpectrum.ModeCounts(bands)).Log(), factors: 1);
        if (onProduct)
        {
            logWeights += new Broadcast(label.Target) * (2 * Log(spectrum.Variation.LogNormal($"{name}.variation")));
        }

        return label.Adjoint * logWeights;
    }

    /// <param name="Field">The whole model.</param>
    /// <param name="LogVariance">The logarithm of what each combination of bands adds to the variance.</param>
    private sealed record Parts(Operator Field, Operator LogVariance);
}
