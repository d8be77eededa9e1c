using System.Collections.Concurrent;

namespace Nifty;

/// <summary>
/// The unit sphere, sampled on rings of constant latitude from north to south. Its basis is the real spherical harmonics up
/// to <see cref="LMax"/>, without the sign (−1)ᵐ: √2 Pₗᵐ cos mφ for m &gt; 0, √2 Pₗ^|m| sin |m|φ for m &lt; 0. Angles are in
/// degrees.
/// </summary>
public abstract class SphericalSpace : Space
{
    private const int LargestMultipole = 32_000;

    private readonly ConcurrentDictionary<int, LinearOperator> lowerSyntheses = [];

    private protected SphericalSpace(int size, int lMax) : base(size) => LMax = CheckedMultipole(lMax);

    /// <summary>The highest multipole of the basis, which has (LMax + 1)² modes.</summary>
    public int LMax { get; }

    /// <inheritdoc/>
    public override double Volume => 4 * Math.PI;

    /// <summary>The number of rings. Ring r and ring RingCount − 1 − r are mirror images.</summary>
    internal abstract int RingCount { get; }

    /// <summary>Where the coefficient of a harmonic is stored: l² + l + m, for −l ≤ m ≤ l.</summary>
    public static int ModeIndex(int l, int m) => l >= 0 && m >= -l && m <= l
        ? l * l + l + m
        : throw new ArgumentOutOfRangeException(nameof(m), $"There is no harmonic with l = {l} and m = {m}; it needs |m| ≤ l.");

    /// <summary>The centre of a pixel: longitude from 0 to 360, latitude from −90 to 90.</summary>
    public (double Longitude, double Latitude) Direction(int pixel)
    {
        var ring = RingAt(RingOf(pixel));
        return (360 * ring.Turns(pixel - ring.Start), double.RadiansToDegrees(Math.Atan2(ring.Z, ring.Radius)));
    }

    /// <summary>
    /// <see cref="Space.Synthesis"/> from the first (lMax + 1)² modes alone, at a cost that falls with their number.
    /// </summary>
    public LinearOperator SynthesisUpTo(int lMax) => lMax >= LMax
        ? Synthesis
        : lowerSyntheses.GetOrAdd(CheckedMultipole(lMax), _ =>
            new SphericalSynthesis(this, new Unstructured((lMax + 1) * (lMax + 1)), SphericalTransform.For(this, lMax)));

    internal abstract Ring RingAt(int index);

    internal int RingOf(int pixel)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(pixel);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(pixel, Size);
        return FindRing(pixel);
    }

    private protected static int CheckedMultipole(int lMax)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(lMax);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(lMax, LargestMultipole);
        return lMax;
    }

    private protected abstract int FindRing(int pixel);

    /// <inheritdoc/>
    protected sealed override HarmonicSpace CreateHarmonic() =>
        new(this, Enumerable.Range(0, LMax + 1).SelectMany(l => Enumerable.Repeat((double)l, 2 * l + 1)));

    /// <inheritdoc/>
    protected sealed override LinearOperator CreateSynthesis() =>
        new SphericalSynthesis(this, Harmonic, SphericalTransform.For(this, LMax));
}

/// <summary>Equally spaced pixels on a circle of latitude.</summary>
/// <param name="Start">The number of the first pixel.</param>
/// <param name="Length">The number of pixels.</param>
/// <param name="Z">cos θ, the height above the equator.</param>
/// <param name="Radius">sin θ, kept apart because 1 − z² loses its digits at the poles.</param>
/// <param name="Shifted">Whether the first pixel lies half a step east of longitude zero, and not on it.</param>
internal readonly record struct Ring(int Start, int Length, double Z, double Radius, bool Shifted)
{
    public double Colatitude => Math.Atan2(Radius, Z);

    /// <summary>The longitude of the j-th pixel, as a fraction of the circle.</summary>
    public double Turns(int j) => (j + (Shifted ? 0.5 : 0)) / Length;

    /// <summary>The inverse of <see cref="Turns"/>.</summary>
    public double Position(double turns) => turns * Length - (Shifted ? 0.5 : 0);

    /// <summary>The number of the j-th pixel, going round as often as needed.</summary>
    public int Pixel(int j) => Start + (j % Length + Length) % Length;
}
