namespace D4po.Inference;

/// <summary>
/// Photons with exact places, in bins that are too wide for their PSF, or the <see cref="LitPixels"/> of a sphere that resolves
/// it. The zones are the given cells.
/// </summary>
internal sealed class EventDetail : Detail
{
    /// <summary>
    /// Hints are sought at no more than about this many photons in all, and the second for each area of the PSF, as each looks at
    /// its neighbours.
    /// </summary>
    private const int MostSeeds = 100_000, SeedsPerPsf = 2;

    /// <summary>Fewer do not repay a hand-off.</summary>
    private const int SeedsPerThread = 256;

    /// <summary>Pixels that are listed must resolve the PSF as well as any others, which blur it once more.</summary>
    private static readonly double NarrowestOnPixels =
        Math.Sqrt(SkyGeometry.Resolved * SkyGeometry.Resolved - LitPixels.PixelVariance);

    private readonly Events[] events;

    private EventDetail(PhotonModel model, PointSourceComponent points, SkyGeometry geometry, Listing[] listings)
        : base(model, points)
    {
        events = [.. model.Observations.Select((observation, index) => new Events(
            observation, listings[index], observation.Responses[points.Name], Cube, geometry,
            first: listings.Take(index).Sum(earlier => earlier.Photons.Count)))];
        (Photons, HasExactPlaces) = (new(model, [.. model.Observations.Zip(events, ReadoutOf)]), !listings[0].ArePixels);
    }

    /// <summary>False for lit pixels.</summary>
    public bool HasExactPlaces { get; }

    public override PhotonModel Working => Given;

    public override PhotonList Photons { get; }

    /// <summary>
    /// The standard deviation of the Gaussian that holds 86 % of its photons within the same radius as the PSF.
    /// </summary>
    public double Scatter => events.Max(one => one.Typical.RadiusHolding(1 - Math.Exp(-2))) / 2;

    /// <summary>Null unless all observations list their photons. On an image, pixels that resolve the PSF are as good.</summary>
    public static EventDetail? OfPhotons(PhotonModel model, PointSourceComponent points) =>
        TryCreate(model, points, Listing.OfPhotons, (geometry, listings) =>
            geometry is not FlatGeometry || listings.Any(listing => listing.PsfWidth <= SkyGeometry.Resolved));

    /// <summary>Null unless all observations are large HEALPix maps that resolve their PSF.</summary>
    public static EventDetail? OfPixels(PhotonModel model, PointSourceComponent points) => TryCreate(
        model, points, (observation, geometry) => Listing.OfPixels(observation, observation.Responses[points.Name], geometry),
        (_, listings) => listings.All(listing => listing.PsfWidth >= NarrowestOnPixels));

    public override double PsfWidth(TypicalSource typical) =>
        1 / Math.Sqrt(events.Sum(one => one.Counts.Sum() / (one.PsfWidth * one.PsfWidth)) / Photons.Counts.Sum());

    public override Optics OpticsOf(int observation, SkyGeometry geometry, TypicalSource typical) =>
        new EventOptics(events[observation], default);

    /// <summary>They are sought where the photons are.</summary>
    public override Hint[] Hints(EmitterSky sky, SourceScan scan, double[] expected)
    {
        var (sight, profile) = (Sight.Of(sky, new PsfCorrection[events.Length]), sky.Family.MeanProfile.ToArray());
        var stride = 1 + (int)(Photons.Counts.Length / Math.Min(MostSeeds, SeedsPerPsf * Cube.Cells / sky.PsfArea));
        SkyPoint[] seeds =
            [.. events.SelectMany(one => one.Index.All).Where((_, index) => index % stride == 0).Select(one => one.Place)];
        var hints = new Hint?[seeds.Length];
        Workers.Split(seeds.Length, SeedsPerThread, (first, end) =>
        {
            var (patch, imprint) = (new Patch(), new Imprint(Cube.Bins));
            for (var seed = first; seed < end; seed++)
            {
                if (sky.ZoneOf(seeds[seed]) is >= 0 and var zone)
                {
                    sight.Shine(new(EmitterKind.Point, seeds[seed], 1, 0), withWings: false, patch, imprint);
                    var (gain, own) = Weigh(imprint, profile, expected, slope => scan.Excess(zone, slope));

                    // The photons of one source all point to it, and share the area that it covers.
                    var area = Math.Clamp(stride * sky.PsfArea / own, HasExactPlaces ? 0 : 1, sky.PsfArea);
                    hints[seed] = gain > Hint.LeastGain ? new(seeds[seed], gain, area) : null;
                }
            }
        });
        return [.. hints.OfType<Hint>()];
    }

    /// <summary>The counts that some points bring to each bin of an observation, from where in its cell each one lies.</summary>
    public Field CountsOf(int observation, IEnumerable<Sighting> points, PsfCorrection correction)
    {
        var (own, landed) = (events[observation], new Field(Cube.Domain));
        foreach (var point in points)
        {
            foreach (var (cell, bin, share) in HasExactPlaces ? own.Scattered(point.Place) : own.Spread(point.Place, correction))
            {
                landed[Cube.IndexOf(cell, bin)] += point.Flux[bin] * share;
            }
        }

        return EvenCounts.Of(Given.Observations[observation].Responses[Points.Name], Cube)
            .Select(layer => Field.From(
                layer.Counts.Domain, row => layer.Counts[row] * landed[Cube.IndexOf(row % Cube.Cells, layer.BinOf(row))]))
            .Aggregate((a, b) => a + b);
    }

    private static EventDetail? TryCreate(
        PhotonModel model, PointSourceComponent points, Func<Observation, SkyGeometry, Listing?> list,
        Func<SkyGeometry, Listing[], bool> isWorthIt)
    {
        if (SkyGeometry.Of(points.Axes[^1].Space, psfWidth: 0) is not { } geometry)
        {
            return null;
        }

        Listing[] listings = [.. model.Observations.Select(one => list(one, geometry)).OfType<Listing>()];
        return listings.Length == model.Observations.Count && isWorthIt(geometry, listings)
            ? new(model, points, geometry, listings)
            : null;
    }

    /// <summary>What a new source would gain, and its photons.</summary>
    /// <param name="excessOf">
    /// Those photons to first order, given the slope. On an empty sky that is about twice too many.
    /// </param>
    private (double Gain, double Photons) Weigh(
        Imprint imprint, double[] profile, double[] expected, Func<double, double> excessOf)
    {
        var (perAmplitude, slope) = (Kernels.Dot(profile, imprint.Totals), 0.0);
        foreach (var tap in imprint.Taps)
        {
            slope += Photons.Counts[tap.Photon] * profile[tap.Bin] * tap.Weight / expected[tap.Photon];
        }

        var photons = Math.Max(excessOf(slope - perAmplitude) / 2, 1);
        var (gain, ratio) = (-photons, 1.0);
        foreach (var tap in imprint.Taps)
        {
            var (count, factor) =
                (Photons.Counts[tap.Photon], 1 + photons / perAmplitude * profile[tap.Bin] * tap.Weight / expected[tap.Photon]);
            (gain, ratio) = count == 1 ? (gain, ratio * factor) : (gain + count * Math.Log(factor), ratio);
            (gain, ratio) = ratio > 1e100 ? (gain + Math.Log(ratio), 1) : (gain, ratio);
        }

        return (gain + Math.Log(ratio), photons);
    }

    /// <summary>Within a cell the extended flux is even.</summary>
    private static Readout ReadoutOf(Observation observation, Events events)
    {
        var rows = new CellReadout(observation.Counts, Array.ConvertAll(events.Index.All, photon => photon.Bin));
        return new(events.Counts, rows, observation.KnownBackground is null ? null : rows);
    }
}
