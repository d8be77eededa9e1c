namespace D4po.Inference;

/// <summary>An observation's photons, or its <see cref="LitPixels"/>, with their PSFs.</summary>
internal sealed class Listing
{
    /// <summary>About the error of a well-calibrated PSF; see <see cref="GaussianMixture.Misfit"/>.</summary>
    private const double LargestMisfit = 0.015;

    private Listing(Observation observation, IReadOnlyList<Photon> photons, bool arePixels, SkyGeometry geometry)
    {
        (Photons, ArePixels) = (photons, arePixels);
        var uses = photons
            .AggregateBy(photon => photon.Psf, 0.0, (sum, photon) => sum + (arePixels ? observation.Counts[photon.Bin] : 1))
            .Select(use => (Given: use.Key, Psf: new GaussianMixture(use.Key, 1 / geometry.UnitsPerPixel, arePixels), use.Value))
            .ToArray();
        var concentration = uses.Sum(use => use.Value * use.Psf.Concentration) / uses.Sum(use => use.Value);
        Psfs = uses.ToDictionary(use => use.Given, use => use.Psf);
        Typical = uses.MinBy(use => Math.Abs(use.Psf.Concentration - concentration)).Psf;
        PsfWidth = 1 / Math.Sqrt(4 * Math.PI * concentration);
    }

    public IReadOnlyList<Photon> Photons { get; }

    /// <summary>Whether each entry stands for all the counts in its bin.</summary>
    public bool ArePixels { get; }

    public IReadOnlyDictionary<RoundPsf, GaussianMixture> Psfs { get; }

    /// <inheritdoc cref="EmitterSky.PsfWidth"/>
    public double PsfWidth { get; }

    /// <summary>The PSF whose width is nearest to that.</summary>
    public GaussianMixture Typical { get; }

    /// <summary>Null if the observation lists no photons.</summary>
    public static Listing? OfPhotons(Observation observation, SkyGeometry geometry) =>
        observation.Photons is [_, ..] photons ? new(observation, photons, arePixels: false, geometry) : null;

    /// <summary>Null if its pixels cannot be listed, or if sums of Gaussians cannot stand in for its beams.</summary>
    public static Listing? OfPixels(Observation observation, LinearOperator response, SkyGeometry geometry) =>
        LitPixels.Of(observation, response, geometry) is [_, ..] pixels &&
        new Listing(observation, pixels, arePixels: true, geometry) is var listing &&
        listing.Psfs.Values.All(psf => psf.Misfit < LargestMisfit)
            ? listing
            : null;
}
