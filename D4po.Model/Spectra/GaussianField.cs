namespace D4po.Model;

/// <summary>
/// A Gaussian field with a product covariance, as a function of white modes ξ and of the log powers τ of its learned factors: s =
/// H (e^(τ/2) ξ).
/// </summary>
internal sealed class GaussianField
{
    private readonly int[] spectrumOffsets;
    private readonly double? meanSpread;

    /// <param name="meanSpread">If given, the field's mean has this standard deviation whatever the spectra are.</param>
    public GaussianField(string name, IReadOnlyList<SpectralFactor> factors, double? meanSpread)
    {
        (Name, this.meanSpread) = (name, meanSpread);
        Factors = factors.Count > 0 ? factors : [SpectralFactor.Independent(1)];
        Modes = Domain.Product(Factors.Select(factor => factor.Synthesis.Domain));
        spectrumOffsets = [.. Enumerable.Range(0, Factors.Count + 1)
            .Select(f => Factors.Take(f).Sum(x => x.Learned is null ? 0 : x.BandCount))];
        Spectra = new Unstructured(spectrumOffsets[^1]);

        Synthesis = LinearOperator.Identity(Modes);

        // Factors that grow the field come last, so that the others have fewer lines to transform.
        foreach (var factor in Enumerable.Range(0, Factors.Count)
            .OrderBy(f => Factors[f].Synthesis.Target.Size / (Factors[f].BandOfMode.Length + 1e-9)))
        {
            Synthesis = Factors[factor].Synthesis.On(Synthesis.Target, factor) * Synthesis;
        }

        Synthesis = factors.Count > 0 ? Synthesis : LinearOperator.Relabel(Modes, Domain.Scalar);
        if (meanSpread is { } spread && factors.All(factor => factor.ConstantMode >= 0))
        {
            var index = factors.Aggregate(0, (flat, factor) => flat * factor.BandOfMode.Length + factor.ConstantMode);
            MeanMode = (index, spread * Math.Sqrt(Synthesis.Target.Volume));
        }

        Value = Synthesis * new ColouredModes(this);
        Hyperprior = Spectra.Size == 0 ? null : SpectrumPrior.Of(this);
    }

    /// <summary>The name of ξ among a model's inputs.</summary>
    public string Name { get; }

    /// <summary>The name of τ, which holds the bands of all learned factors one after the other.</summary>
    public string SpectraName => Name + ".spectra";

    public IReadOnlyList<SpectralFactor> Factors { get; }

    public Domain Modes { get; }

    public Domain Spectra { get; }

    public LinearOperator Synthesis { get; }

    /// <summary>The constant mode and its amplitude, if the spectra do not set it.</summary>
    public (int Index, double Amplitude)? MeanMode { get; }

    public Operator Value { get; }

    /// <summary>An energy on <see cref="Spectra"/>; null if nothing is learned.</summary>
    public Energy? Hyperprior { get; }

    public Energy Prior
    {
        get
        {
            var white = new StandardNormal(new NamedDomain((Name, Modes)));
            return Hyperprior is null ? white : white + Hyperprior.Of(Operator.Variable(SpectraName, Spectra));
        }
    }

    public Field FirstSpectra =>
        new(Spectra, [.. Factors.Where(factor => factor.Learned is not null).SelectMany(factor => factor.FirstLogPower)]);

    /// <summary>The field with only so many of each factor's lowest bands.</summary>
    public GaussianField Truncated(IReadOnlyList<int> bands, Field spectra) =>
        Factors.Where((factor, f) => bands[f] < factor.BandCount).Any()
            ? new(Name, [.. Factors.Select((factor, f) => factor.Truncated(bands[f], LogPowers(spectra)[f]))], meanSpread)
            : this;

    /// <summary>
    /// Copies the modes that this field shares with another truncation of it, and leaves its others as they are.
    /// </summary>
    public void TakeModes(GaussianField other, Field from, Field to)
    {
        (int To, int From)[] shared = [(0, 0)];
        foreach (var (own, theirs) in Factors.Zip(other.Factors, (a, b) => (a.KeptModes, b.KeptModes)))
        {
            var along = own.Select((mode, index) => (To: index, From: Array.BinarySearch(theirs, mode)))
                .Where(pair => pair.From >= 0).ToArray();
            shared = [.. shared.SelectMany(outer =>
                along.Select(inner => (outer.To * own.Length + inner.To, outer.From * theirs.Length + inner.From)))];
        }

        foreach (var (target, origin) in shared)
        {
            to[target] = from[origin];
        }
    }

    /// <summary>Where a learned factor's bands start in τ.</summary>
    public int OffsetOf(int factor) => spectrumOffsets[factor];

    /// <summary>The log power of every factor's bands, given or taken from τ.</summary>
    public double[][] LogPowers(Field spectra) =>
        [.. Factors.Select((factor, f) =>
            factor.Learned is null ? factor.FirstLogPower : spectra.Values.Slice(OffsetOf(f), factor.BandCount).ToArray())];

    /// <summary>The variance of the field about its mean.</summary>
    public double Variance(Field spectra) =>
        LogPowers(spectra).Zip(Factors, (tau, factor) => factor.Variance(tau)).Aggregate((a, b) => a * b);

    /// <summary>The standard deviation of each mode's coefficient.</summary>
    public Field Amplitudes(Field spectra)
    {
        var perMode = LogPowers(spectra).Select((tau, f) => Spread(f, Array.ConvertAll(tau, value => Math.Exp(value / 2))));
        var amplitudes = Field.Outer(perMode.Select(values => new Field(new Unstructured(values.Length), values))).As(Modes);
        if (MeanMode is var (index, amplitude))
        {
            amplitudes[index] = amplitude;
        }

        return amplitudes;
    }

    /// <summary>Gives each mode of a factor its band's value.</summary>
    public double[] Spread(int factor, ReadOnlySpan<double> perBand)
    {
        var bandOfMode = Factors[factor].BandOfMode;
        var perMode = new double[bandOfMode.Length];
        for (var mode = 0; mode < perMode.Length; mode++)
        {
            perMode[mode] = perBand[bandOfMode[mode]];
        }

        return perMode;
    }
}
