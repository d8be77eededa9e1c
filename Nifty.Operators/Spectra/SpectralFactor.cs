namespace Nifty.Operators;

/// <summary>
/// One factor of a <see cref="GaussianField"/>'s covariance: its modes, their bands, and the log power of each band. That is
/// given, or any operator of named inputs, or free under the hyperpriors of a <see cref="SmoothSpectrum"/>.
/// </summary>
public sealed class SpectralFactor
{
    /// <summary>Up to this many modes, a matrix is faster than a transform of all of them.</summary>
    private const int MatrixModes = 12;

    private readonly double volume;

    internal SpectralFactor(string name, PowerBands? bands, double[] logPower)
    {
        (Name, Bands, FirstLogPower) = (name, bands, logPower);
        Synthesis = bands?.Harmonic.Partner.Synthesis ?? LinearOperator.Identity(new Unstructured(logPower.Length));
        ModeBands = bands?.BandOfMode.ToArray() ?? [.. Enumerable.Range(0, logPower.Length)];
        AllModeCounts = ModeCounts = bands?.ModeCounts.ToArray() ?? [.. logPower.Select(_ => 1)];
        KeptBands = BandCount;
        KeptModes = [.. Enumerable.Range(0, ModeBands.Length)];
        volume = bands?.Harmonic.Partner.Volume ?? 1;
        ConstantMode = bands?.Harmonic.ModeLengths.IndexOf(0) ?? -1;
    }

    /// <summary>What results call this factor's spectrum, such as the name of its axis.</summary>
    public string Name { get; }

    /// <summary>The bands; null for a factor of independent members.</summary>
    public PowerBands? Bands { get; }

    /// <summary>From the modes that are carried to the values along this factor.</summary>
    public LinearOperator Synthesis { get; private set; }

    /// <summary>Whether the power depends on inputs.</summary>
    public bool IsLearned => Smooth is not null || IsModelled;

    /// <summary>Whether the log power is an operator of the user's, which may put power at any k.</summary>
    public bool IsModelled => LogPower is not null;

    /// <summary>The number of bands; each independent member is one.</summary>
    public int BandCount => FirstLogPower.Length;

    /// <summary>The number of lowest bands whose modes are carried; see <see cref="GaussianField.Truncated"/>.</summary>
    public int KeptBands { get; private set; }

    /// <summary>The band of each mode that is carried.</summary>
    public IReadOnlyList<int> BandOfMode => ModeBands;

    /// <summary>The number of modes that are carried in each band.</summary>
    public IReadOnlyList<int> ModeCounts { get; private set; }

    /// <summary>The number of modes in each band, carried or not.</summary>
    public IReadOnlyList<int> AllModeCounts { get; }

    /// <summary>The index of the mode with k = 0, or -1.</summary>
    public int ConstantMode { get; private set; }

    internal int[] ModeBands { get; private set; }

    /// <summary>Where the modes that are carried lie among all modes.</summary>
    internal int[] KeptModes { get; private set; }

    internal double[] FirstLogPower { get; }

    /// <summary>The log power at which the factor was truncated.</summary>
    internal double[] HeldLogPower { get; private set; } = [];

    internal SmoothSpectrum? Smooth { get; init; }

    internal Operator? LogPower { get; private init; }

    internal Energy? Prior { get; private init; }

    internal Field? Start { get; private init; }

    /// <summary>A factor whose members, such as point sources, are independent: each is a band of unit power.</summary>
    public static SpectralFactor Independent(int count) => new("", null, new double[count]);

    /// <summary>A factor with a known spectrum P(k). The variance is ∫P(k) dk, with k in cycles per unit.</summary>
    public static SpectralFactor Given(string name, Space space, Func<double, double> power)
    {
        var bands = PowerBands.Natural(space.Harmonic);
        var values = bands.Evaluate(power);
        return values.Min() >= 0 && double.IsFinite(values.Max())
            ? new(name, bands, values.Map(value => Math.Log(Math.Max(value, 1e-200))).ToArray())
            : throw new ArgumentException($"The spectrum along '{name}' must be finite and not negative at every k, also at 0.");
    }

    /// <summary>A factor whose log power is any differentiable function of named inputs.</summary>
    /// <param name="logPower">From the inputs to ln P on some <see cref="PowerBands"/>.</param>
    /// <param name="prior">The energy of some or all of the inputs. Those that it does not read are standard normal.</param>
    /// <param name="start">First values of some inputs. The others start at zero, or where their parameter says.</param>
    public static SpectralFactor Modelled(string name, Operator logPower, Energy? prior = null, Field? start = null)
    {
        if (logPower is not { Domain: NamedDomain inputs, Target: PowerBands bands })
        {
            throw new ArgumentException(
                $"The log power along '{name}' must map named inputs to PowerBands, but is {logPower}.", nameof(logPower));
        }

        if (prior is not null && (prior.Domain is not NamedDomain read || inputs.Union(read) != inputs))
        {
            throw new ArgumentException($"The prior along '{name}' may read only the log power's inputs.", nameof(prior));
        }

        var first = new Field(inputs);
        foreach (var parameter in logPower.Find<Parameter>().Where(parameter => parameter.Start is not null))
        {
            first.TakeParts(parameter.At(parameter.Start!.Value));
        }

        first = start is null ? first : first.TakeParts(start);
        return new(name, bands, logPower.Apply(first).ToArray())
        {
            LogPower = inputs.Size == 0 ? null : logPower,
            Prior = prior,
            Start = first,
        };
    }

    /// <summary>A factor with one of the shapes that <see cref="CorrelatedField"/> takes.</summary>
    /// <param name="prefix">What the inputs' names start with.</param>
    /// <param name="fluctuations">The deviation of what varies along this factor, and of its constant mode. Log-normal.</param>
    public static SpectralFactor Shaped(string name, string prefix, Space space, SpectrumModel shape, Uncertain fluctuations)
    {
        var spectrum = new FactorSpectrum(prefix, space, shape, onProduct: false);
        var logVariance = 2 * Pointwise.Log(fluctuations.LogNormal($"{prefix}.fluctuations"));
        return Modelled(name, spectrum.LogPower + new Broadcast(spectrum.Bands) * logVariance);
    }

    /// <summary>The variance of the field along this factor.</summary>
    internal double Variance(double[] logPower) =>
        Bands is null ? 1 : logPower.Zip(AllModeCounts, (tau, count) => count * Math.Exp(tau)).Sum() / volume;

    /// <summary>The factor without the modes of its higher bands.</summary>
    internal SpectralFactor Truncated(int bands, double[] logPower)
    {
        if (bands >= KeptBands)
        {
            return this;
        }

        var kept = Enumerable.Range(0, ModeBands.Length).Where(mode => ModeBands[mode] < bands).ToArray();
        var domain = new Unstructured(kept.Length);

        // On a sphere the lower bands are the first modes, and their transform is cheaper.
        var lower = (Bands?.Harmonic.Partner as SphericalSpace)?.SynthesisUpTo((int)Math.Sqrt(kept.LastOrDefault()));
        var synthesis = lower?.Domain.Size == kept.Length
            ? lower * LinearOperator.Relabel(domain, lower.Domain)
            : Synthesis * new SparseMatrix(domain, Synthesis.Domain, kept.Select((mode, index) => (mode, index, 1.0)));
        var copy = (SpectralFactor)MemberwiseClone();
        copy.Synthesis = kept.Length > MatrixModes ? synthesis
            : new DenseMatrix(domain, synthesis.Target, [.. synthesis.ToDense().Cast<double>()]);
        copy.KeptBands = bands;
        copy.KeptModes = Array.ConvertAll(kept, mode => KeptModes[mode]);
        copy.ConstantMode = Array.IndexOf(kept, ConstantMode);
        copy.HeldLogPower = logPower;
        copy.ModeBands = Array.ConvertAll(kept, mode => ModeBands[mode]);
        copy.ModeCounts = [.. ModeCounts.Select((count, band) => band < bands ? count : 0)];
        return copy;
    }
}
