namespace D4po.Inference;

/// <summary>
/// Lists the bins of a HEALPix map that hold counts as if they were photons at the centres of their pixels. An emitter then costs
/// as much as there are such bins under it. By the response's columns, it would cost its area times the PSF's.
/// </summary>
internal static class LitPixels
{
    /// <summary>The variance along one axis of a HEALPix pixel, in its area. That of a square is 1/12.</summary>
    public const double PixelVariance = 0.088;

    /// <summary>On a smaller sphere the columns, which are exact, are cheap enough.</summary>
    private const int FewestPixels = 1 << 14;

    /// <summary>A beam ends where each further octave of angles holds less than this share of what the fullest does.</summary>
    private const double Tail = 1e-5;

    /// <summary>It is searched inwards from the antipode in so many steps of this ratio.</summary>
    private const int Steps = 160;
    private const double Shrink = 0.92;

    /// <summary>Null unless the map is large, and the response blurs each of its planes with a round beam.</summary>
    public static Photon[]? Of(Observation observation, LinearOperator response, SkyGeometry geometry)
    {
        var (counts, pixels) = (observation.Counts, geometry.Space.Size);
        if (pixels < FewestPixels || response.Steps.OfType<SphericalBeam>().ToArray() is not [var beam] ||
            beam.Target.Size != counts.Size || beam.Target.Factors[^1] != geometry.Space)
        {
            return null;
        }

        RoundPsf[] psfs = [.. Enumerable.Range(0, counts.Size / pixels).Select(plane => PsfOf(beam, plane)).OfType<RoundPsf>()];
        return psfs.Length * pixels < counts.Size ? null : [.. Enumerable.Range(0, counts.Size).Where(bin => counts[bin] > 0)
            .Select(bin => new Photon(bin, geometry.CentreOf(bin % pixels), psfs[bin / pixels]))];
    }

    /// <summary>Null for a beam that has no width.</summary>
    private static RoundPsf? PsfOf(SphericalBeam beam, int plane)
    {
        double[] angles = [.. Enumerable.Range(0, Steps).Select(step => 180 * Math.Pow(Shrink, step))];
        var shares = Array.ConvertAll(angles, angle => beam.Density(plane, angle) * angle * angle);
        var least = Tail * shares.Max();
        var first = Array.FindIndex(shares, share => share > least);
        return first < 0 ? null : new(angle => beam.Density(plane, angle), angles[Math.Max(first - 1, 0)]);
    }
}
