namespace D4po.Inference;

/// <summary>Turns the points that chains have recorded into maps, a list of sources and upper limits.</summary>
/// <param name="faintest">Points of a smaller amplitude are left out.</param>
internal sealed class EmitterResults(EmitterSky sky, PooledRecords records, double faintest = 0)
{
    private const double SmallestProbability = 0.1;

    /// <summary>Sizes are worked out for the sources that are likelier than this.</summary>
    private const double Likely = 0.5;

    /// <summary>
    /// Where the pixels do not resolve the PSF, a position is off by this many pixels however bright the source is.
    /// </summary>
    private const double UnresolvedError = 0.12;

    private const int JudgedSources = 11;

    /// <summary>They are sought among the points with at least this share of the faintest one's flux.</summary>
    private const double JudgedShare = 0.2;

    /// <summary>The mean of so many samples is off by a quarter of their spread, which residuals cannot show.</summary>
    private const int CountedSamples = 16;

    private readonly Sighting[][][] chains = EmitterSample.BlendedIn(records, sky, faintest);
    private Source[] described = [];

    public PsfCorrection[] Corrections => field ??= EmitterSample.MeanCorrections(records, sky);

    private Sighting[][] Samples => field ??= [.. chains.SelectMany(chain => chain)];

    /// <summary>
    /// The chains' agreement on the median of the brightest few sources. Faint ones switch slowly, and say so by their
    /// probability.
    /// </summary>
    public static IEnumerable<Mixing> Judge(EmitterSky sky, PooledRecords records)
    {
        var last = EmitterSample.LatestIn(records, sky).First().Select(point => point.Amplitude).OrderDescending();
        return new EmitterResults(sky, records, JudgedShare * last.ElementAtOrDefault(JudgedSources)).Judge();
    }

    private IEnumerable<Mixing> Judge()
    {
        Mixing[] each = [.. Listed().Take(JudgedSources)
            .Select(source => Mixing.Of("", source.Select(point => point?.Flux.Sum() ?? 0).Chunk(chains[0].Length)))];
        double Median(Func<Mixing, double> figure) => each.Select(figure).Order().ElementAt(each.Length / 2);
        if (each is [_, ..])
        {
            var (rHat, effective) = (Median(one => one.RHat), Median(one => one.EffectiveSamples));
            yield return new($"the brightest sources of {sky.Name}", rHat, effective) { Share = Mixing.CheckShare };
        }
    }

    /// <summary>The number of points above a significance in a chain's last sample, on average.</summary>
    public static double CountLatest(EmitterSky sky, PooledRecords records, double significance) =>
        EmitterSample.LatestIn(records, sky).Average(points => points.Count(point => point.Significance > significance));

    /// <summary>The mean and the standard deviation of the flux, with each point's in the cell that holds it.</summary>
    public (Field Mean, Field Spread) Maps()
    {
        using var workspace = new Workspace();
        var (sum, squares) = (new Field(sky.Cube.Domain), new Field(sky.Cube.Domain));
        var sample = workspace.Borrow(sky.Cube.Domain).Fill(0);
        foreach (var points in Samples)
        {
            EmitterSample.AddToCells(sky, points, sample);
            foreach (var cell in points.Select(point => sky.Geometry.CellOf(point.Place)))
            {
                for (var bin = 0; bin < sky.Cube.Bins; bin++)
                {
                    var index = sky.Cube.IndexOf(cell, bin);
                    (sum[index], squares[index], sample[index]) =
                        (sum[index] + sample[index], squares[index] + sample[index] * sample[index], 0);
                }
            }
        }

        var mean = Kernels.Scale(1.0 / Samples.Length, sum, sum);
        return (mean, Kernels.Apply(squares, mean, squares, (square, average, spread) =>
        {
            for (var bin = 0; bin < spread.Length; bin++)
            {
                spread[bin] = Math.Sqrt(Math.Max(square[bin] / Samples.Length - average[bin] * average[bin], 0));
            }
        }));
    }

    /// <summary>The mean flux as the responses must see it, with each point interpolated between cells.</summary>
    /// <param name="without">Points within a width of the PSF of these places are left out.</param>
    public Field MeanAsSeen(params IReadOnlyList<SkyPoint> without)
    {
        var flux = new Field(sky.Cube.Domain);
        foreach (var sample in EmitterSample.FittedIn(records, sky).SelectMany(chain => chain))
        {
            var points = Array.FindAll(sample,
                point => !without.Any(place => IsAt(place, point.Place)));
            var shares = points.Select((point, slot) => new Emitter(EmitterKind.Point, point.Place, 1.0 / Samples.Length, slot));
            var placement = new Placement(sky, shares, points.Length, coarsest: 1);
            placement.AddFlux(new Field(placement.Domain, [.. points.SelectMany(point => point.Flux)]), flux);
        }

        return flux;
    }

    /// <summary>The sources, and how many of them one chain is sure of and another has hardly seen.</summary>
    /// <param name="mean">The posterior mean of all fluxes.</param>
    public (Source[] Sources, int Disputed) Sources(Snapshot mean)
    {
        var (listed, sensitivity) = (Listed().ToArray(), mean.Model.Sensitivity(sky.Name));
        described = Array.ConvertAll(listed, points => Describe(points, sensitivity));
        var probe = Probe(described, () => mean);
        var widthError = records.Parameters()
            .Where(parameter => sky.Viewers.Any(viewer => EmitterSample.WidthName(viewer) == parameter.Name))
            .Select(width => width.StandardDeviation / Math.Sqrt(sky.Viewers.Count)).DefaultIfEmpty().Average();
        foreach (var (index, source) in described.Index().Where(entry => entry.Item.Probability > Likely))
        {
            (source.Size, source.SizeLimit) = probe.SizeOf(index, widthError);
        }

        bool IsDisputed(Sighting?[] source)
        {
            var shares =
                source.Chunk(chains[0].Length).Select(chain => chain.Average(point => point is null ? 0.0 : 1)).ToArray();
            return shares.Max() > 0.9 && shares.Min() < 0.1;
        }

        return (described, listed.Count(IsDisputed));
    }

    /// <summary>
    /// The probe for a limit at a place, with no point near it. The <see cref="Sources"/> must have been listed.
    /// </summary>
    /// <param name="meanWith">The posterior mean, with another flux for the points.</param>
    public LikelihoodProbe ProbeWithout(SkyPoint place, Func<Field, Snapshot> meanWith)
    {
        Snapshot? mean = null;
        var others = Array.FindAll(described, source => sky.Detail is EventDetail && !IsAt(place, source.Position!.Place));
        var probe = Probe(others, () => mean = meanWith(MeanAsSeen(place)));
        mean?.Dispose();
        return probe;
    }

    /// <summary>The mean counts of the points in an observation whose bins are too wide for <see cref="MeanAsSeen"/>.</summary>
    public Field MeanCounts(EventDetail events, int observation)
    {
        Sighting[][] some = [.. Samples.Where((_, index) => index % (1 + Samples.Length / CountedSamples) == 0)];
        return events.CountsOf(observation, some.SelectMany(points => points), Corrections[observation]) / some.Length;
    }

    /// <summary>Photons with exact places cannot be told from a map, and have their extended flux recorded.</summary>
    private LikelihoodProbe Probe(Source[] sources, Func<Snapshot> mean)
    {
        var sightings = Array.ConvertAll(sources, source => new Sighting(source.Position!.Place, 1, 0, source.Profile.ToArray()));
        return sky.Detail is EventDetail
            ? new(sky, Corrections, sightings, EmitterSample.MeanExtended(records, sky), holdsSources: false)
            : new(sky, Corrections, sightings, ((sky.Detail as ZonedImage)?.Fine ?? sky.Photons).Gather(mean()).AtPhotons);
    }

    private bool IsAt(SkyPoint place, SkyPoint other) => sky.Geometry.SquaredDistance(place, other) < sky.PsfWidth * sky.PsfWidth;

    private IEnumerable<Sighting?[]> Listed() => Identification.Sources(sky, Samples)
        .Where(source => source.Count(point => point is not null) >= SmallestProbability * source.Length);

    private Source Describe(Sighting?[] points, Field sensitivity)
    {
        Sighting[] seen = [.. points.OfType<Sighting>()];
        var (place, xSpread, ySpread) = Identification.Centre(sky.Geometry, [.. seen.Select(point => point.Place)]);
        double Error(double spread) => double.Hypot(spread, sky.IsResolved ? 0 : UnresolvedError) * sky.Geometry.UnitsPerPixel;
        double Photons(Sighting point) => sky.Geometry.CellOf(point.Place) is var cell
            ? point.Flux.Select((flux, bin) => flux * sensitivity[sky.Cube.IndexOf(cell, bin)]).Sum()
            : 0;
        var total = seen.Sum(point => point.Amplitude);
        return new Source(
            [.. points.Select(point => point is null ? new(sky.Family.Profiles) : Field.Wrap(sky.Family.Profiles, point.Flux))])
        {
            Component = sky.Component,
            Cells = [.. seen.GroupBy(point => sky.Geometry.CellOf(point.Place))
                .Select(cell => (Cell: cell.Key, Share: cell.Sum(point => point.Amplitude) / total))
                    .OrderByDescending(cell => cell.Share)],
            Position = new(place, Error(xSpread), Error(ySpread)),
            Probability = (double)seen.Length / points.Length,
            Counts = seen.Sum(Photons) / points.Length,
        };
    }
}
