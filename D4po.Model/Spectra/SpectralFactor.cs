namespace D4po.Model;

/// <summary>One factor of a product covariance: its modes, their bands, and the given or first log power of each band.</summary>
internal sealed class SpectralFactor
{
    /// <summary>The level and slope of a learned spectrum are read from this many of its lowest bands.</summary>
    private const int AnchorBands = 6;

    /// <summary>Up to this many modes, a matrix is faster than a transform of all of them.</summary>
    private const int MatrixModes = 12;

    private readonly int[] allModeCounts;
    private readonly double volume;
    private double[] held = [];

    private SpectralFactor(Axis? axis, PowerBands? bands, LinearOperator synthesis, LearnedSpectrum? learned, double[] logPower)
    {
        (Axis, Bands, Synthesis, Learned, FirstLogPower) = (axis, bands, synthesis, learned, logPower);
        BandOfMode = bands?.BandOfMode.ToArray() ?? [.. Enumerable.Range(0, logPower.Length)];
        ModeCounts = bands?.ModeCounts.ToArray() ?? [.. logPower.Select(_ => 1)];
        (allModeCounts, KeptBands) = (ModeCounts, BandCount);
        KeptModes = [.. Enumerable.Range(0, BandOfMode.Length)];
        volume = axis?.Space.Volume ?? 1;
        ConstantMode = bands?.Harmonic.ModeLengths.IndexOf(0) ?? -1;
    }

    /// <summary>Null for a factor of independent members.</summary>
    public Axis? Axis { get; }

    public PowerBands? Bands { get; }

    public LinearOperator Synthesis { get; private set; }

    public LearnedSpectrum? Learned { get; }

    public double[] FirstLogPower { get; }

    public int[] BandOfMode { get; private set; }

    public int[] ModeCounts { get; private set; }

    /// <summary>The number of lowest bands whose modes are carried; see <see cref="Truncated"/>.</summary>
    public int KeptBands { get; private set; }

    /// <summary>Where the modes that are carried lie among all modes.</summary>
    public int[] KeptModes { get; private set; }

    /// <summary>The index of the mode with k = 0, or -1.</summary>
    public int ConstantMode { get; private set; }

    public IReadOnlyList<int> AllModeCounts => allModeCounts;

    public int BandCount => FirstLogPower.Length;

    /// <summary>A factor whose members, such as point sources, are independent: each is a band of unit power.</summary>
    public static SpectralFactor Independent(int count) =>
        new(null, null, LinearOperator.Identity(new Unstructured(count)), null, new double[count]);

    /// <param name="variance">The variance that a learned spectrum starts with.</param>
    public static SpectralFactor Of(Axis axis, Spectrum spectrum, double variance)
    {
        if (spectrum is GivenSpectrum given)
        {
            var natural = PowerBands.Natural(axis.Space.Harmonic);
            var power = natural.Evaluate(given.Power);
            return power.Min() >= 0 && double.IsFinite(power.Max())
                ? new(axis, natural, axis.Space.Synthesis, null, power.Map(value => Math.Log(Math.Max(value, 1e-200))).ToArray())
                : throw new ArgumentException(
                    $"The spectrum along '{axis.Name}' must be finite and not negative at every k, also at 0.");
        }

        // The power starts as 1 / (number of modes up to k)², which is k⁻² on a line and k⁻⁴ in a plane or on the sphere.
        var learned = (LearnedSpectrum)spectrum;
        var bands = PowerBands.Logarithmic(axis.Space.Harmonic, learned.Bands);
        var counts = bands.ModeCounts.ToArray();
        var shape = counts.Select((count, band) => Math.Pow(2 + counts.Take(band).Sum() + count / 2.0, -2)).ToArray();
        var scale = variance * axis.Space.Volume / shape.Zip(counts, (power, count) => power * count).Sum();
        return new(axis, bands, axis.Space.Synthesis, learned, [.. shape.Select(power => Math.Log(scale * power + learned.Q))]);
    }

    /// <summary>The factor without the modes of its higher bands.</summary>
    /// <param name="logPower">
    /// What is known of the spectrum. The data no longer reach the higher bands, so they are held near this.
    /// </param>
    public SpectralFactor Truncated(int bands, double[] logPower)
    {
        if (bands >= BandCount)
        {
            return this;
        }

        var kept = Enumerable.Range(0, BandOfMode.Length).Where(mode => BandOfMode[mode] < bands).ToArray();
        var domain = new Unstructured(kept.Length);
        var synthesis = Synthesis * new SparseMatrix(domain, Synthesis.Domain, kept.Select((mode, index) => (mode, index, 1.0)));
        var copy = (SpectralFactor)MemberwiseClone();
        copy.Synthesis = kept.Length > MatrixModes
            ? synthesis
            : new DenseMatrix(domain, synthesis.Target, [.. synthesis.ToDense().Cast<double>()]);
        copy.KeptBands = bands;
        copy.KeptModes = kept;
        copy.ConstantMode = Array.IndexOf(kept, ConstantMode);
        copy.held = logPower;
        copy.BandOfMode = Array.ConvertAll(kept, mode => BandOfMode[mode]);
        copy.ModeCounts = [.. ModeCounts.Select((count, band) => band < bands ? count : 0)];
        return copy;
    }

    /// <summary>The variance of the field along this factor.</summary>
    public double Variance(double[] logPower) =>
        Axis is null ? 1 : logPower.Zip(allModeCounts, (tau, count) => count * Math.Exp(tau)).Sum() / volume;

    /// <summary>
    /// The rows of a matrix R for the Gaussian part of the hyperprior, ½ |R τ − c|², each with its c. They are the paper's
    /// smoothness prior, and wide Gaussians about the first spectrum for what that leaves free: level, slope and zero mode.
    /// </summary>
    /// <param name="fixLevel">Pins the level, as X·c and Y/c are the same covariance.</param>
    public IEnumerable<(double[] Row, double Centre)> PriorRows(bool fixLevel)
    {
        var bands = Bands!;
        var bend = new LogSmoothness(bands) / Learned!.Sigma;
        for (var row = 0; row < bend.Target.Size; row++)
        {
            yield return ((bend.Adjoint * new Field(bend.Target) { [row] = 1 }).ToArray(), 0);
        }

        var first = ConstantMode >= 0 && BandCount > 1 ? 1 : 0;
        var last = Math.Min(first + AnchorBands, BandCount) - 1;
        yield return Anchor(fixLevel ? 0.1 : 3, band => band >= first && band <= last ? 1.0 / (last - first + 1) : 0);
        if (last > first)
        {
            yield return Slope(first, last, 2.5);
        }

        if (BandCount - 1 > last)
        {
            yield return Slope(last, BandCount - 1, 1.5);
        }

        foreach (var frozen in new[] { KeptBands, BandCount - 1 }.Distinct().Where(_ => KeptBands < BandCount))
        {
            yield return ([.. Enumerable.Range(0, BandCount).Select(band => band == frozen ? 1.0 : 0)], held[frozen]);
        }

        if (first == 1)
        {
            yield return Anchor(3, band => band == 0 ? 1 : band == 1 ? -1 : 0);
        }
    }

    private (double[] Row, double Centre) Slope(int from, int to, double spread) =>
        Anchor(spread * Math.Log(Bands!.Centres[to] / Bands.Centres[from]), band => band == to ? 1 : band == from ? -1 : 0);

    private (double[] Row, double Centre) Anchor(double spread, Func<int, double> weightOf)
    {
        double[] row = [.. Enumerable.Range(0, BandCount).Select(band => weightOf(band) / spread)];
        return (row, Kernels.Dot(row, FirstLogPower));
    }
}
