using System.Runtime.CompilerServices;

namespace D4po.Inference;

/// <summary>
/// The counts that one emitter of unit flux in each bin of its profile brings. One instance is filled again and again.
/// </summary>
/// <param name="isWide">Whether it serves clumps, and so grows far larger than a point needs.</param>
internal sealed class Imprint(int bins, bool isWide = false)
{
    private Tap[] taps = new Tap[64];
    private int count;

    /// <summary>What reaches the bins that hold counts.</summary>
    public ReadOnlySpan<Tap> Taps => taps.AsSpan(0, count);

    /// <summary>For each bin of the profile, what reaches all observed bins together.</summary>
    public double[] Totals { get; } = new double[bins];

    public bool IsWide => isWide;

    /// <summary>Whether it reaches beyond the core of the PSF.</summary>
    public bool HasWings { get; set; }

    public void Clear()
    {
        count = 0;
        Array.Clear(Totals);
    }

    /// <summary>Room for more taps, of which <see cref="Commit"/> keeps the first few.</summary>
    public Span<Tap> Reserve(int length)
    {
        if (count + length > taps.Length)
        {
            Array.Resize(ref taps, (count + length) * 3 / 2);
        }

        return taps.AsSpan(count, length);
    }

    public void Commit(int length) => count += length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Tap tap)
    {
        if (count == taps.Length)
        {
            Reserve(1);
        }

        taps[count++] = tap;
    }

    /// <summary>
    /// Adds the counts of an amplitude and a profile to values on the photon list, and returns those in all bins.
    /// </summary>
    public double AddTo(Span<double> sums, double amplitude, ReadOnlySpan<double> profile)
    {
        foreach (var tap in Taps)
        {
            sums[tap.Photon] += amplitude * profile[tap.Bin] * tap.Weight;
        }

        return amplitude * Kernels.Dot(profile, Totals);
    }

    /// <param name="Photon">A place in the <see cref="PhotonList"/>.</param>
    /// <param name="Bin">A bin of the profile.</param>
    public readonly record struct Tap(int Photon, int Bin, float Weight);
}
