namespace Nifty;

/// <summary>
/// A ring and its mirror image, on which the harmonics differ only in sign. The equator is paired with itself.
/// </summary>
internal readonly record struct RingPair(Ring North, int SouthStart)
{
    public bool IsEquator => North.Start == SouthStart;

    /// <summary>The pairs of a sphere, from the equator to the poles.</summary>
    public static RingPair[] Of(SphericalSpace sphere) =>
    [
        .. Enumerable.Range(0, (sphere.RingCount + 1) / 2).Reverse()
            .Select(index => new RingPair(sphere.RingAt(index), sphere.RingAt(sphere.RingCount - 1 - index).Start)),
    ];
}

/// <summary>
/// The layout of what passes between the sums over l and those over m: for each map and m, four rows over the ring pairs.
/// They hold the amplitudes of cos mφ and sin mφ that are even about the equator, and then the odd ones divided by z.
/// </summary>
internal readonly record struct AmplitudeLayout(int Row, int Order, long Map)
{
    public const int Rows = 4;

    /// <summary>Rows are whole packs. The spare cache line keeps successive orders out of each other's cache sets.</summary>
    public static AmplitudeLayout For(int pairs, int lMax)
    {
        var row = (pairs + 15) / 16 * 16;
        return new(row, Rows * row + 8, (Rows * row + 8L) * (lMax + 1));
    }
}

/// <summary>Some consecutive lines of an array [outer, <paramref name="Length"/>, <paramref name="Stride"/>].</summary>
internal readonly unsafe record struct SphereLines(nint Array, int Length, int Stride, int First, int Count)
{
    public double* this[int line] =>
        (double*)Array + (long)((First + line) / Stride) * Length * Stride + (First + line) % Stride;
}
