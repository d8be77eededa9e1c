using MathNet.Numerics.Statistics;

namespace D4po.Inference;

/// <summary>
/// The extended components while a start is sought. The clumps' host may vary only slowly, and any other only in its level, so
/// that they absorb nothing compact.
/// </summary>
internal sealed class SmoothFluxes
{
    /// <summary>The host is smoothed by a Gaussian of this many widths of the PSF, more than the widest blob's.</summary>
    private const double Smoothing = 8;

    /// <summary>
    /// Where such a Gaussian holds fewer photons than the first of these on average, it would follow their noise. The level
    /// from a Gaussian twice as wide then counts as so many more photons as the second.
    /// </summary>
    private const double EnoughPhotons = 30, BorrowedPhotons = 10;

    /// <summary>A Gaussian of fewer zones than this would ring, and a zone stands in for it.</summary>
    private const double NarrowestInZones = 0.55;

    /// <summary>
    /// The share of a Gaussian's shot noise that one twice as wide does not follow, and the median of χ² with one degree.
    /// </summary>
    private const double LeftNoise = 0.45, MedianSquare = 0.455;

    /// <summary>A Gaussian filter lets through less than 10⁻⁷ beyond so many of its standard deviations.</summary>
    private const double FilterReach = 6;

    private readonly RunContext context;
    private readonly Dictionary<string, Free> free = [];

    public SmoothFluxes(RunContext context, EmitterSky sky)
    {
        var (first, start) = (context.First, context.First.Start());
        (this.context, Flat) =
            (context, first.Parts.ToDictionary(part => part.Name, part => LatentPosterior.Evaluate(part.Flux, start)));
        foreach (var part in first.Parts.Where(part => part.Name == sky.Host || part is LatentLogNormal { Level: not null }))
        {
            var spread = part.Name == sky.Host
                ? new Broadcast(part.Flux.Target, sky.Family.SkyAxis)
                : new Broadcast(part.Flux.Target);
            var photons = spread.Adjoint * (Flat[part.Name] * first.Model.At(null).Sensitivity(part.Name));
            var pools = part.Name == sky.Host
                ? Smoothings(sky, Smoothing, 2).Reverse()
                : [LinearOperator.Identity(photons.Domain)];
            var finer = part.Name == sky.Host && sky.Detail is ZonedImage ? Smoothings(sky, Smoothing / 2, 0.5) : [];
            free[part.Name] = new(spread, photons, [.. pools.Select(pool => (pool, pool * photons))], [.. finer]);
        }
    }

    /// <summary>The fluxes to start from.</summary>
    public IReadOnlyDictionary<string, Field> Flat { get; }

    /// <summary>One step of expectation-maximisation: each free component takes the photons that fall to it, smoothed.</summary>
    /// <param name="expected">The counts that the photon list expects from the fluxes and the emitters.</param>
    public void Refit(PhotonModel model, Dictionary<string, Field> fluxes, double[] expected)
    {
        var floor = 0.1 / Math.Max(context.Photons.Counts.Sum(), 1);
        foreach (var (name, (spread, flatPhotons, pools, finer)) in free)
        {
            var assigned = spread.Adjoint * (fluxes[name] * context.Photons.Claims(model, name, expected));
            var factors = Field.Constant(assigned.Domain, 1);
            foreach (var (level, (sum, flat)) in pools.Index())
            {
                var (photons, faintest, borrowed) = (sum * assigned, 1e-4 * flat.Max(), level == 0 ? 0 : BorrowedPhotons);
                factors = Field.From(factors.Domain, at => flat[at] > faintest
                    ? Math.Max((photons[at] + borrowed) / (flat[at] + borrowed / factors[at]), floor)
                    : factors[at]);
            }

            factors = finer.Aggregate(factors, (sofar, sum) => sofar * Texture(sum * assigned, sum * (sofar * flatPhotons)));
            fluxes[name] = Flat[name] * (spread * factors);
        }
    }

    /// <summary>
    /// The factors by which a flux must change to follow the photons on a finer scale, as far as they vary on it all over the
    /// sky. Such texture is the field's. A median tells it from jets and shells, which fill little of the sky and are left to
    /// clumps.
    /// </summary>
    private static Field Texture(Field photons, Field expected)
    {
        int[] seen = [.. Enumerable.Range(0, expected.Size).Where(zone => expected[zone] > 1)];
        var excess =
            seen.Select(zone => Math.Pow(photons[zone] - expected[zone], 2) / expected[zone]).Median() / MedianSquare - LeftNoise;
        var borrowed = seen.Select(zone => expected[zone]).Median() * LeftNoise / excess;
        return photons.Zip(
            expected, (found, mean) => excess > 0 ? (Math.Max(found, 0) + borrowed) / (Math.Max(mean, 0) + borrowed) : 1);
    }

    /// <summary>
    /// Sums over Gaussians, from a number of widths of the PSF on. Rising, they end with enough photons; falling, above a zone.
    /// </summary>
    private static IEnumerable<LinearOperator> Smoothings(EmitterSky sky, double first, double growth)
    {
        var (space, side) = (sky.Family.Sky, Math.Sqrt(sky.ZoneArea));
        var (lengths, perZone) = (new Field(space.Harmonic, space.Harmonic.ModeLengths), sky.Counts.Sum() / space.Size);
        for (var width = first * sky.PsfWidth / side; ; width = growth > 1 ? Math.Max(growth * width, 1) : growth * width)
        {
            var isZone = width < NarrowestInZones;
            var (scale, area) = (width * side / sky.Geometry.ModeLengthPerRadian, isZone ? 1 : 4 * Math.PI * width * width);
            var synthesis = (space as SphericalSpace)?.SynthesisUpTo((int)(FilterReach / scale)) ?? space.Synthesis;
            var filter = lengths.View(synthesis.Domain, 0).Map(k => Math.Exp(-Math.Min(Math.Pow(k * scale, 2) / 2, 100)));
            yield return isZone ? LinearOperator.Identity(space)
                : area * space.CellVolume(0) * (synthesis * new DiagonalOperator(filter) * synthesis.Adjoint);
            if (growth > 1 ? area * perZone >= EnoughPhotons || area > space.Size : growth * width < NarrowestInZones)
            {
                yield break;
            }
        }
    }

    /// <param name="Photons">What the flat flux sends from each zone.</param>
    /// <param name="Pools">From the widest down, each sum with what it gives for those photons.</param>
    /// <param name="Finer">The sums on whose scales there may be <see cref="Texture"/>.</param>
    private sealed record Free(Broadcast Spread, Field Photons, (LinearOperator Sum, Field Flat)[] Pools, LinearOperator[] Finer);
}
