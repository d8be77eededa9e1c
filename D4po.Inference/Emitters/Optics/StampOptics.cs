namespace D4po.Inference;

/// <summary>
/// A response whose PSF is a convolution of the image, or a blend of a few. Across one emitter, the blend and the exposure's
/// dependence on energy are taken as constant.
/// </summary>
internal sealed class StampOptics : Optics
{
    /// <summary>
    /// The core holds this share of a typical source's photons, and reaches at least to where a Gaussian's is negligible.
    /// </summary>
    private const double CoreShare = 0.88, CoreWidths = 3.6;

    /// <summary>
    /// The wings are followed to this many radii of the core. Beyond, they are too flat to say how wide the PSF is.
    /// </summary>
    private const int WingReach = 3;

    private readonly Given given;
    private readonly PsfCorrection correction;
    private readonly int coreRadius;
    private readonly Lazy<Stamp[]>[] cores;

    private StampOptics(Given given, PsfCorrection correction, int coreRadius)
    {
        (this.given, this.correction, this.coreRadius) = (given, correction, coreRadius);
        cores = Array.ConvertAll(given.Parts.Terms, term =>
            new Lazy<Stamp[]>(() => Array.ConvertAll(term.Psf.Stamps, stamp => correction.Apply(stamp, coreRadius))));
    }

    public override bool IsAdjustable => true;

    public override bool ReachesPhotonsOnce => given.Parts.Terms.Length == 1 && given.Arrivals.AreDistinct;

    public override (LinearOperator Given, LinearOperator Corrected)? Blur => correction == default
        ? null
        : (given.Parts.Blur, given.Parts.BlurWith(stamp => correction.Apply(stamp, correction.Widened(stamp.Radius))));

    public static StampOptics? TryCreate(
        LinearOperator response, SkyCube cube, SkyGeometry sky, int[] photonOfBin, TypicalSource shape)
    {
        if (sky is not FlatGeometry image || ((RegularGrid)sky.Space).Axes.Any(axis => axis.Periodic) ||
            StampedResponse.Of(response, cube) is not { } parts)
        {
            return null;
        }

        var typical = parts.Typical(shape.PhotonShares);
        var (radius, peakWidth) = (0, 1 / Math.Sqrt(Math.Tau * typical.Taps.Max()));
        while (radius < typical.Radius && (radius < CoreWidths * peakWidth - 0.5 || typical.Enclosed(radius) < CoreShare))
        {
            radius++;
        }

        var sensitivity = new Sensitivity(cube, radius, peakWidth, (transform, workspace) => parts.With(transform)
            .ApplyAdjoint(MarkObserved(photonOfBin, workspace.Borrow(response.Target)), workspace.Borrow(cube.Domain)));
        var arrivals = new Arrivals(parts.Detector, cube, image.Width, photonOfBin, parts.Terms[0].Psf.StampOfBin, (cell, bin) =>
            shape.Profile[bin] * (parts.Exposure?[cube.IndexOf(cell, bin)] ?? 1));
        return new(
            new(parts, typical, parts.TypicalExposure(shape.PhotonShares), arrivals, sensitivity, radius), default, radius);
    }

    public override Optics Corrected(PsfCorrection correction, bool keepsCore) =>
        (keepsCore ? coreRadius : correction.Widened(given.CoreRadius)) is var radius &&
            (correction, radius) == (this.correction, coreRadius)
            ? this
            : new StampOptics(given, correction, radius);

    public override double? ThroughCore(int cell, ReadOnlySpan<double> profile) => given.Sensitivity.ThroughCore(cell, profile);

    public override Optics WithWings() =>
        new StampOptics(given, correction, Math.Min(correction.Widened(given.Typical.Radius), WingReach * coreRadius));

    public override bool HasCoreFor(PsfCorrection correction) => coreRadius == correction.Widened(given.CoreRadius);

    public override double? Falloff(double distance)
    {
        var (stamp, ring) = (given.Typical, (int)distance);
        int[] steps = [-1, 1, -2 * stamp.Radius - 1, 2 * stamp.Radius + 1];
        double Along(int offset) =>
            offset > stamp.Radius ? 0 : steps.Average(step => stamp.Taps[stamp.Taps.Length / 2 + offset * step]);
        return double.Lerp(Along(ring), Along(ring + 1), distance - ring) / Math.Max(Along(0), Along(1));
    }

    public override void Shine(in Emitter emitter, Patch patch, Imprint imprint)
    {
        var (parts, cube, cell) = (given.Parts, given.Parts.Cube, 0);
        var values = parts.Exposure is null && parts.Terms.Length == 1 ? patch.Values : patch.Weighted(given.Exposure, out cell);
        Span<float> factors = stackalloc float[cube.Bins];
        Span<double> shares = stackalloc double[cube.Bins];
        for (var term = 0; term < parts.Terms.Length; term++)
        {
            var (psf, weights) = parts.Terms[term];
            if (weights?[cube.IndexOf(cell, 0)] == 0)
            {
                continue;
            }

            var stamps = cores[term].Value;
            for (var bin = 0; bin < cube.Bins; bin++)
            {
                var (index, stamp) = (cube.IndexOf(cell, bin), psf.StampOfBin[bin]);
                var weight = weights?[index] ?? 1;
                factors[bin] = (float)(parts.Exposure is null
                    ? weight
                    : weight * parts.Exposure[index] / Math.Max(given.Exposure![cell], 1e-30));
                shares[bin] += weight * stamps[stamp].Total / psf.Stamps[stamp].Total;
            }

            PatchBlur.Add(patch, values, stamps, factors, given.Arrivals, imprint);
        }

        given.Sensitivity.AddTotals(patch, correction, shares, imprint.Totals);
    }

    private static Field MarkObserved(int[] photonOfBin, Field marks)
    {
        var values = marks.Values;
        for (var row = 0; row < values.Length; row++)
        {
            values[row] = photonOfBin[row] == PhotonList.Unobserved ? 0 : 1;
        }

        return marks;
    }

    /// <summary>What all corrections of one response share.</summary>
    /// <param name="Typical">The PSF of a typical source's photons.</param>
    /// <param name="Exposure">A typical source's exposure before the PSF.</param>
    private sealed record Given(
        StampedResponse Parts, Stamp Typical, float[]? Exposure, Arrivals Arrivals, Sensitivity Sensitivity, int CoreRadius);
}
