namespace Nifty;

/// <summary>
/// The modes of a harmonic space, grouped by length: the domain of a power spectrum. No band is empty, and modes of length
/// zero have the first band to themselves.
/// </summary>
public sealed class PowerBands : Domain
{
    private const double SameLength = 1e-10;

    private readonly int[] bandOfMode;
    private readonly int[] modeCounts;
    private readonly double[] centres;

    private PowerBands(HarmonicSpace harmonic, int[] bandOfMode) : base(bandOfMode.Max() + 1)
    {
        Harmonic = harmonic;
        this.bandOfMode = bandOfMode;
        modeCounts = new int[Size];
        centres = new double[Size];
        for (var mode = 0; mode < bandOfMode.Length; mode++)
        {
            var band = bandOfMode[mode];
            centres[band] += (harmonic.ModeLengths[mode] - centres[band]) / ++modeCounts[band];
        }
    }

    /// <summary>The modes that are grouped.</summary>
    public HarmonicSpace Harmonic { get; }

    /// <summary>The band of each mode.</summary>
    public ReadOnlySpan<int> BandOfMode => bandOfMode;

    /// <summary>The number of modes in each band.</summary>
    public ReadOnlySpan<int> ModeCounts => modeCounts;

    /// <summary>The mean |k| of each band, rising.</summary>
    public ReadOnlySpan<double> Centres => centres;

    /// <summary>One band for each length that occurs.</summary>
    public static PowerBands Natural(HarmonicSpace harmonic)
    {
        var lengths = harmonic.ModeLengths.ToArray().Order().ToArray();
        var gaps = lengths.Zip(lengths.Skip(1)).Where(pair => pair.Second > pair.First * (1 + SameLength));
        return WithEdges(harmonic, gaps.Select(pair => (pair.First + pair.Second) / 2));
    }

    /// <summary>At most <paramref name="count"/> bands of equal width in log k, and the zero mode's.</summary>
    public static PowerBands Logarithmic(HarmonicSpace harmonic, int count)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(count, 1);
        var lengths = harmonic.ModeLengths.ToArray().Where(length => length > 0).DefaultIfEmpty(1).ToArray();
        var (low, high) = (lengths.Min(), lengths.Max());

        // The nudge keeps rounding from splitting modes of one length that lie on an edge.
        double Edge(int index) => low * Math.Pow(high / low, (double)index / count) * (1 + SameLength);
        return WithEdges(harmonic, Enumerable.Range(1, count - 1).Select(Edge));
    }

    /// <summary>Bands that meet at the given lengths; the first and the last are open-ended.</summary>
    public static PowerBands WithEdges(HarmonicSpace harmonic, IEnumerable<double> edges)
    {
        double[] sorted = [.. edges.Append(double.Epsilon).Order()];
        var slots = Array.ConvertAll(harmonic.ModeLengths.ToArray(), length =>
        {
            var found = Array.BinarySearch(sorted, length);
            return found >= 0 ? found + 1 : ~found;
        });
        var used = slots.Distinct().Order().ToArray();
        return new PowerBands(harmonic, Array.ConvertAll(slots, slot => Array.BinarySearch(used, slot)));
    }

    /// <summary>A function of |k| at the band centres.</summary>
    public Field Evaluate(Func<double, double> function) => Field.From(this, band => function(centres[band]));

    /// <inheritdoc/>
    public override string ToString() => $"Bands({Size} of {Harmonic})";

    /// <inheritdoc/>
    protected override bool HasSameGeometry(Domain other) =>
        other is PowerBands bands && Harmonic == bands.Harmonic && bandOfMode.SequenceEqual(bands.bandOfMode);
}
