using System.Runtime.Intrinsics;

namespace D4po.Inference;

/// <summary>
/// A round PSF as the sum of eight Gaussians, in pixels. That follows a King profile to a per cent or two, and in this form
/// the PSF can be stretched, blurred and convolved with a clump without any integral.
/// </summary>
internal sealed class GaussianMixture
{
    /// <summary>The share of the photons that is followed at least. The others are left to the extended flux.</summary>
    private const double LeastFollowed = 0.99;

    /// <summary>
    /// A pixel beyond the reach would take many photons of a bright source with it. For pixels, up to this share is therefore
    /// followed, but no farther than the second times the usual reach.
    /// </summary>
    private const double MostFollowed = 0.9999, FarthestFollowed = 1.4;

    /// <summary>The values of a Gaussian of less variance at the centres of pixels would not add up to its integral.</summary>
    private const float LeastSampledVariance = 0.3f;

    private const int Terms = 8, Rings = 160, Steps = 400;

    /// <summary>The share of the photons that the fit sees. The farthest would take most of the terms for themselves.</summary>
    private const double Fitted = 0.997;

    /// <summary>The innermost ring's radius over the outermost's.</summary>
    private const double Depth = 1e-4;

    private readonly double[] radii, enclosed;

    /// <param name="pixelsPerUnit">From the PSF's radii to pixels.</param>
    /// <param name="overPixels">Whether it is to be averaged over a HEALPix pixel.</param>
    public GaussianMixture(RoundPsf psf, double pixelsPerUnit, bool overPixels = false)
    {
        radii = [.. Enumerable.Range(0, Rings + 1).Select(edge => psf.Radius * Math.Pow(Depth, 1 - (double)edge / Rings))];
        double[] middles = [.. radii.Zip(radii.Skip(1), (inner, outer) => Math.Sqrt((inner * inner + outer * outer) / 2))];
        var shares = Array.ConvertAll(middles, radius => psf.Density(radius) * radius * radius);
        var (total, sum) = (shares.Sum(), 0.0);
        shares = total > 0 && double.IsFinite(total) && shares.Min() >= 0 ? Array.ConvertAll(shares, share => share / total)
            : throw new ArgumentException("A photon's PSF must be finite, not negative, and not zero everywhere.");
        (radii, enclosed) =
            (Array.ConvertAll(radii, radius => radius * pixelsPerUnit), [0, .. shares.Select(share => sum += share)]);
        (Reach, Followed) = (RadiusHolding(LeastFollowed), LeastFollowed);
        (Weights, Variances) = Fit(Array.ConvertAll(middles, radius => Math.Pow(radius * pixelsPerUnit, 2)), shares);
        Misfit = radii.Zip(enclosed, (radius, share) => Math.Abs(Within(radius) - share)).Max();
        if (overPixels)
        {
            Variances = Vector256.Max(
                Variances + Vector256.Create((float)LitPixels.PixelVariance), Vector256.Create(LeastSampledVariance));
            var reach = Math.Min(RadiusHolding(MostFollowed), FarthestFollowed * Reach);
            Reach = Math.Sqrt(reach * reach - 2 * Math.Log(1 - MostFollowed) * LeastSampledVariance);
            Followed = Within(Reach);
        }
    }

    public Vector256<float> Weights { get; }

    public Vector256<float> Variances { get; }

    public double Reach { get; }

    /// <summary>The share of the photons within <see cref="Reach"/>.</summary>
    public double Followed { get; }

    /// <summary>The largest error in the share of the photons within a radius. It is large for a flat top or a ring.</summary>
    public double Misfit { get; }

    /// <summary>∫ PSF², the inverse of the area that it covers.</summary>
    public double Concentration => Enumerable.Range(0, Terms)
        .Sum(term => Weights[term] * Vector256.Sum(Weights / (Variances + Vector256.Create(Variances[term])))) / Math.Tau;

    /// <summary>The photons per square pixel at a distance, perhaps after a stretch and a blur of some variance.</summary>
    public double At(double distance, double stretch = 1, double blur = 0)
    {
        var variances = Variances * (float)(stretch * stretch) + Vector256.Create((float)blur);
        var exponents = Vector256.Create((float)(-distance * distance / 2)) / variances;
        return Vector256.Sum(Weights / variances * Vector256.Exp(exponents)) / Math.Tau;
    }

    public double RadiusHolding(double share)
    {
        var ring = Math.Clamp(Array.FindLastIndex(enclosed, within => within < share), 0, Rings - 1);
        return double.Lerp(radii[ring], radii[ring + 1], (share - enclosed[ring]) / (enclosed[ring + 1] - enclosed[ring]));
    }

    private double Within(double radius) =>
        Vector256.Sum(Weights - Weights * Vector256.Exp(Vector256.Create((float)(-radius * radius / 2)) / Variances));

    /// <summary>Expectation-maximisation, from widths that are spread evenly in their logarithm.</summary>
    private (Vector256<float> Weights, Vector256<float> Variances) Fit(double[] squares, double[] shares)
    {
        var (narrowest, widest) = (RadiusHolding(0.1), RadiusHolding(Fitted));
        var weights = Vector256.Create(1f / Terms);
        var variances = Vector256.Create([.. Enumerable.Range(0, Terms)
            .Select(term => (float)Math.Pow(narrowest * Math.Pow(widest / narrowest, (double)term / Terms), 2) / 2)]);
        for (var step = 0; step < Steps; step++)
        {
            var (masses, moments) = (Vector256.Create(1e-12f), 2e-12f * variances);
            for (var ring = 0; ring < Rings && radii[ring] < widest; ring++)
            {
                var (square, share) = (squares[ring], shares[ring]);
                var exponents = Vector256.Max(Vector256.Create((float)(-square / 2)) / variances, Vector256.Create(-40f));
                var densities = weights / variances * Vector256.Exp(exponents);
                var claims = densities * (float)(share / Vector256.Sum(densities));
                (masses, moments) = (masses + claims, moments + claims * (float)square);
            }

            (weights, variances) = (masses, moments / (2 * masses));
        }

        return (weights, variances);
    }
}
