namespace D4po.Inference;

/// <summary>Photons with exact places, in bins that are too wide for their PSF. The zones are the given cells.</summary>
internal sealed class EventDetail : Detail
{
    /// <summary>
    /// Hints are sought at no more than about this many photons of an observation, as each looks at its neighbours.
    /// </summary>
    private const int MostSeeds = 100_000;

    /// <summary>Fewer do not repay a hand-off.</summary>
    private const int SeedsPerThread = 256;

    private readonly Events[] events;

    private EventDetail(PhotonModel model, PointSourceComponent points, SkyGeometry geometry) : base(model, points)
    {
        events = [.. model.Observations.Select((observation, index) => new Events(
            observation, observation.Responses[points.Name], Cube, geometry,
            first: model.Observations.Take(index).Sum(earlier => earlier.Photons!.Count)))];
        Photons = new(model, [.. model.Observations.Zip(events, ReadoutOf)]);
    }

    public override PhotonModel Working => Given;

    public override PhotonList Photons { get; }

    /// <summary>
    /// The standard deviation of the Gaussian that holds 86 % of its photons within the same radius as the PSF.
    /// </summary>
    public double Scatter => events.Max(one => one.Typical.RadiusHolding(1 - Math.Exp(-2))) / 2;

    /// <summary>Null unless all observations list their photons. On an image, pixels that resolve the PSF are as good.</summary>
    public static EventDetail? TryCreate(PhotonModel model, PointSourceComponent points)
    {
        if (model.Observations.Any(observation => observation.Photons is null or []) ||
            SkyGeometry.Of(points.Axes[^1].Space, psfWidth: 0) is not { } geometry)
        {
            return null;
        }

        return geometry is FlatGeometry && model.Observations.All(IsResolved) ? null : new(model, points, geometry);

        static bool IsResolved(Observation observation)
        {
            var usual = observation.Photons!.CountBy(photon => photon.Psf).MaxBy(use => use.Value).Key;
            return 1 / Math.Sqrt(4 * Math.PI * new GaussianMixture(usual, 1).Concentration) > SkyGeometry.Resolved;
        }
    }

    public override double PsfWidth(TypicalSource typical) =>
        1 / Math.Sqrt(events.Sum(one => one.Arrivals.Length / (one.PsfWidth * one.PsfWidth)) / Photons.Counts.Length);

    public override Optics OpticsOf(int observation, SkyGeometry geometry, TypicalSource typical) =>
        new EventOptics(events[observation], default);

    /// <summary>They are sought where the photons are.</summary>
    public override Hint[] Hints(EmitterSky sky, SourceScan scan, double[] expected)
    {
        var (sight, profile) = (Sight.Of(sky, new PsfCorrection[events.Length]), sky.Family.MeanProfile.ToArray());
        SkyPoint[] seeds = [.. events.Select(one => one.Index.All).SelectMany(
            photons => photons.Where((_, index) => index % (1 + photons.Length / MostSeeds) == 0), (_, photon) => photon.Place)];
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
                    hints[seed] = gain > Hint.LeastGain ? new(seeds[seed], gain, sky.PsfArea / own) : null;
                }
            }
        });
        return [.. hints.OfType<Hint>()];
    }

    /// <summary>The counts that some points bring to each bin of an observation, from where in its cell each one lies.</summary>
    public Field CountsOf(int observation, IEnumerable<Sighting> points)
    {
        var (own, landed) = (events[observation], new Field(Cube.Domain));
        foreach (var point in points)
        {
            var cells = own.Landings.Select(at => own.Geometry.CellOf(own.Geometry.Moved(point.Place, at.X, at.Y)));
            foreach (var (cell, count) in cells.CountBy(cell => cell))
            {
                for (var bin = 0; cell >= 0 && bin < Cube.Bins; bin++)
                {
                    landed[Cube.IndexOf(cell, bin)] += point.Flux[bin] * count / own.Landings.Length;
                }
            }
        }

        return EvenCounts.Of(Given.Observations[observation].Responses[Points.Name], Cube)
            .Select(layer => Field.From(
                layer.Counts.Domain, row => layer.Counts[row] * landed[Cube.IndexOf(row % Cube.Cells, layer.BinOf(row))]))
            .Aggregate((a, b) => a + b);
    }

    /// <summary>What a new source would gain, and its photons.</summary>
    /// <param name="excessOf">
    /// Those photons to first order, given the slope. On an empty sky that is about twice too many.
    /// </param>
    private static (double Gain, double Photons) Weigh(
        Imprint imprint, double[] profile, double[] expected, Func<double, double> excessOf)
    {
        var (perAmplitude, slope) = (Kernels.Dot(profile, imprint.Totals), 0.0);
        foreach (var tap in imprint.Taps)
        {
            slope += profile[tap.Bin] * tap.Weight / expected[tap.Photon];
        }

        var photons = Math.Max(excessOf(slope - perAmplitude) / 2, 1);
        var (gain, ratio) = (-photons, 1.0);
        foreach (var tap in imprint.Taps)
        {
            ratio *= 1 + photons / perAmplitude * profile[tap.Bin] * tap.Weight / expected[tap.Photon];
            (gain, ratio) = ratio > 1e100 ? (gain + Math.Log(ratio), 1) : (gain, ratio);
        }

        return (gain + Math.Log(ratio), photons);
    }

    /// <summary>Within a cell the extended flux is even.</summary>
    private static Readout ReadoutOf(Observation observation, Events events)
    {
        var rows = new CellReadout(observation.Counts, Array.ConvertAll(events.Index.All, photon => photon.Bin));
        return new(
            Field.Constant(new Unstructured(events.Arrivals.Length), 1), rows, observation.KnownBackground is null ? null : rows);
    }
}
