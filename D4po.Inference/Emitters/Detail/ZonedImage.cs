namespace D4po.Inference;

/// <summary>
/// A large image whose smooth flux is held on zones of several pixels. Whatever is compact is a point or a clump, and is seen at
/// the full resolution.
/// </summary>
internal sealed class ZonedImage : Detail
{
    /// <summary>With fewer bins in all, the fields take too little of a run's time to be worth the zones.</summary>
    private const int FewestBins = 1 << 18;

    /// <summary>The first zones are at most this many widths of the PSF across, so the widest clumps span several.</summary>
    private const double WidestZone = 4;

    /// <summary>A side of the image keeps at least this many zones, from which a spectrum can be learned.</summary>
    private const int FewestZones = 24;

    /// <summary>It keeps this many however large a side is asked for, or there would be no octaves to judge them by.</summary>
    private const int FewestAsked = 4;

    /// <summary>
    /// Half a step in stretch, or in widths of blur or shift, moves about 1 % of the photons in or out of the wings.
    /// </summary>
    private const double WingStretch = 0.1, WingBlur = 0.6;

    private readonly PhotonList fine;
    private readonly PsfStamps[] psfs;
    private readonly Zones zones;
    private readonly ZonedModel zoned;
    private volatile Corrected? latest;

    private ZonedImage(PhotonModel model, PointSourceComponent points, CorrelatedComponent extended, PsfStamps[] psfs, int side)
        : base(model, points)
    {
        (this.psfs, fine, zones) = (psfs, new(model), new((RegularGrid)points.Axes[^1].Space, side));
        zoned = new(fine, extended, psfs, zones);
        Photons = new(zoned.Model, zoned.Readouts);
    }

    public override PhotonModel Working => zoned.Model;

    public override PhotonList Photons { get; }

    public override int Coarsening => zones.Side;

    /// <summary>The photons by the given bins, in the same order.</summary>
    public PhotonList Fine => fine;

    /// <summary>
    /// Null unless the model is one log-normal field and points, on a large open image that a convolution blurs.
    /// </summary>
    public static ZonedImage? TryCreate(PhotonModel model, PointSourceComponent points, int? coarsening)
    {
        if (coarsening == 1 || points.Eta is not null || !points.Clumps || model.Components.Count != 2 ||
            model.Components.Single(other => other != points) is not CorrelatedComponent { VariesAlong: null } extended ||
            EmitterSky.HostOf(points, model) is null || extended.SlopeAlong == points.Over ||
            extended.Spectra.GetValueOrDefault(points.Over) is not (null or LearnedSpectrum) ||
            points.Axes[^1].Space is not RegularGrid { Axes: [{ Periodic: false }, { Periodic: false }] } image ||
            (coarsening is null && (long)points.Domain.Size * model.Observations.Count < FewestBins))
        {
            return null;
        }

        var cube = SkyCube.Of(points.Domain, points.Axes.Count - 1);
        var parts = model.Observations.Select(observation => StampedResponse.Of(observation.Responses[points.Name], cube));
        PsfStamps[] psfs = [.. parts.Select(response => response?.Terms[0].Psf).OfType<PsfStamps>()];
        if (psfs.Length < model.Observations.Count)
        {
            return null;
        }

        var (width, shortest) = (WidthOf(psfs, [.. Enumerable.Repeat(1.0 / cube.Bins, cube.Bins)]), image.Shape.Min());
        var wanted = coarsening ?? Math.Min((int)(WidestZone * width), shortest / FewestZones);
        var side = 1 << int.Log2(Math.Clamp(wanted, 1, Math.Max(shortest / FewestAsked, 1)));
        return side > 1 && new ZonedImage(model, points, extended, psfs, side) is { zoned.ExplainsAll: true } made ? made : null;
    }

    /// <inheritdoc cref="ZonedModel.Lift"/>
    public Field Lift(Field flux, Field destination) => zoned.Lift(flux, destination);

    public override double PsfWidth(TypicalSource typical) => WidthOf(psfs, typical.PhotonShares);

    public override Optics OpticsOf(int observation, SkyGeometry geometry, TypicalSource typical)
    {
        var seeing = Given.Observations[observation];
        return Optics.Of(seeing.Responses[Points.Name], Cube, geometry, fine.IndicesOf(seeing), typical);
    }

    public override int ZoneOf(int cell) => zones.Of(cell);

    public override SkyPoint Within(int zone, SkyGeometry geometry, RandomSource random) => new(
        (zone % zones.Grid.Shape[1] + random.NextUniform()) * zones.Side - 0.5,
        (zone / zones.Grid.Shape[1] + random.NextUniform()) * zones.Side - 0.5);

    /// <summary>
    /// All that some emitters bring to the photons, and in total. A new PSF costs more than a convolution, so the wings are those
    /// of a rounded correction, which is kept.
    /// </summary>
    public (Field AtPhotons, double Total) Whole(ImprintedEmitters scene, Field profiles, Workspace lender)
    {
        using var workspace = new Workspace();
        var sky = scene.Sky;
        PsfCorrection[] rounded = [.. scene.Corrections.Select(one => one.Rounded(WingStretch, WingBlur * sky.PsfWidth))];
        var winged = latest is { } known && known.Corrections.SequenceEqual(rounded)
            ? known
            : latest = new(rounded, sky.Corrected(rounded));
        var placement = new Placement(sky, scene.Emitters, profiles.Size / Cube.Bins, sky.CoarsestSampling);
        var flux = placement.Apply(profiles.As(placement.Domain), workspace.Borrow(Cube.Domain));
        var (listed, total) = (lender.Borrow(new Unstructured(fine.Counts.Length)), 0.0);
        foreach (var observation in winged.Model.Observations)
        {
            using var scratch = new Workspace();
            var counts = observation.Responses[Points.Name].Apply(flux, scratch.Borrow(observation.Counts.Domain));
            total += Pick(counts.Values, fine.IndicesOf(observation), listed.Values);
        }

        return (listed, total + scene.AddChangeSince(rounded, listed.Values));
    }

    /// <summary>Lets go of the responses that <see cref="Whole"/> has kept.</summary>
    public void ForgetWings() => latest = null;

    public override Hint[] Hints(EmitterSky sky, SourceScan scan, double[] expected)
    {
        using var workspace = new Workspace();
        var slopes = workspace.Borrow(sky.Geometry.Space).Fill(0);
        foreach (var observation in Given.Observations)
        {
            using var scratch = new Workspace();
            var pulls = scratch.Borrow(observation.Counts.Domain);
            var places = fine.IndicesOf(observation);
            Kernels.ForEachRun(pulls.Size, (start, length) =>
            {
                var run = pulls.Values.Slice(start, length);
                for (var bin = 0; bin < length; bin++)
                {
                    var photon = places[start + bin];
                    run[bin] = photon >= 0 ? fine.Counts[photon] / expected[photon] - 1 : photon == PhotonList.Empty ? -1 : 0;
                }
            });
            var byBin = observation.Responses[Points.Name].ApplyAdjoint(pulls, scratch.Borrow(Cube.Domain));
            for (var bin = 0; bin < Cube.Bins; bin++)
            {
                Kernels.AddScaled(slopes, sky.Family.MeanProfile[bin], byBin.View(slopes.Domain, bin * Cube.Cells), slopes);
            }
        }

        List<Hint> hints = [];
        var values = slopes.Values;
        for (var cell = 0; cell < values.Length; cell++)
        {
            if (values[cell] > 0 && scan.MayGain(zones.Of(cell), values[cell], Hint.LeastGain) &&
                scan.Gain(zones.Of(cell), values[cell]) is > Hint.LeastGain and var gain)
            {
                hints.Add(new(sky.Geometry.CentreOf(cell), gain, Area: 1));
            }
        }

        return [.. hints];
    }

    /// <summary>Writes the counts of the bins with photons to their places, and returns those of all observed bins.</summary>
    private static double Pick(ReadOnlySpan<double> counts, int[] places, Span<double> listed)
    {
        var total = 0.0;
        for (var bin = 0; bin < counts.Length; bin++)
        {
            total += places[bin] == PhotonList.Unobserved ? 0 : counts[bin];
            if (places[bin] >= 0)
            {
                listed[places[bin]] = counts[bin];
            }
        }

        return total;
    }

    /// <param name="shares">Of the photons in each bin of the profile.</param>
    private static double WidthOf(PsfStamps[] psfs, double[] shares)
    {
        static double Concentration(Stamp stamp) => stamp.Taps.Sum(tap => Math.Pow(tap / stamp.Total, 2));
        var mean =
            psfs.Average(psf => psf.StampOfBin.Zip(shares, (stamp, share) => share * Concentration(psf.Stamps[stamp])).Sum());
        return 1 / Math.Sqrt(4 * Math.PI * mean);
    }

    private sealed record Corrected(PsfCorrection[] Corrections, PhotonModel Model);
}
