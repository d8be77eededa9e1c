namespace D4po.Inference;

/// <summary>One sample's emitters, sorted into what results show: points in their cells, and clumps as extended flux.</summary>
internal sealed class EmitterSample
{
    private const string ExtendedName = "the extended flux at the photons";

    private readonly EmitterSky sky;
    private readonly EmitterState state;
    private readonly Field profiles;
    private readonly Blending blending;
    private readonly Sighting[] points;
    private readonly double companionsAsFlaw;

    /// <param name="flawedShare">
    /// How much of the brightest point's companions is counted as the PSF's width; nothing tells.
    /// </param>
    public EmitterSample(
        EmitterSky sky, EmitterState state, Field profiles, Func<Emitter, double> significance, double flawedShare)
    {
        Sighting Sighted(Emitter emitter) => new(
            emitter.Place,
            emitter.Amplitude,
            significance(emitter),
            (emitter.Amplitude * profiles.View(sky.Family.Profiles, emitter.Slot * sky.Cube.Bins)).ToArray());

        (this.sky, this.state, this.profiles, blending) = (sky, state, profiles, new(sky, state, Sighted));
        var standIns = blending.HiddenClumps.SelectMany(clump => sky.Geometry.FourPoints(clump, clump.Width));
        points = [.. state.Emitters.Where(emitter => emitter.IsPoint).Concat(standIns).Select(Sighted)];

        companionsAsFlaw = flawedShare * blending.CompanionVariance;
    }

    public EmitterSky Sky => sky;

    public EmitterState State => state;

    public IReadOnlyList<Sighting> Blended => blending.Points;

    /// <summary>Each sample's points as they were fitted, chain by chain.</summary>
    public static Sighting[][][] FittedIn(PooledRecords records, EmitterSky sky) => Read(records, FittedName(sky), sky);

    /// <summary>Each sample's points after <see cref="Blending"/>, chain by chain.</summary>
    public static Sighting[][][] BlendedIn(PooledRecords records, EmitterSky sky, double faintest = 0) =>
        Read(records, BlendedName(sky), sky, faintest);

    /// <summary>The same for each chain's last sample.</summary>
    public static IEnumerable<Sighting[]> LatestIn(PooledRecords records, EmitterSky sky) =>
        records.Chains.Select(chain => Sighting.Unpack(chain.RowsOf(BlendedName(sky))[^1], sky.Cube.Bins));

    /// <summary>The corrections' posterior mean.</summary>
    public static PsfCorrection[] MeanCorrections(PooledRecords records, EmitterSky sky) =>
        EmitterState.UnpackCorrections(records.Rows(CorrectionsName(sky)).ToArray() is var rows
            ? [.. rows[0].Select((_, number) => rows.Average(row => row[number]))]
            : []);

    /// <summary>Adds points' fluxes to the cells that hold them.</summary>
    public static void AddToCells(EmitterSky sky, IEnumerable<Sighting> points, Field flux)
    {
        foreach (var point in points)
        {
            var cell = sky.Geometry.CellOf(point.Place);
            for (var bin = 0; bin < point.Flux.Length; bin++)
            {
                flux[sky.Cube.IndexOf(cell, bin)] += point.Flux[bin];
            }
        }
    }

    public void AddPoints(Field flux) => AddToCells(sky, Blended, flux);

    /// <summary>Adds the clumps to the flux of their host, which may be on the zones or on the given cells.</summary>
    public void AddClumps(Field flux)
    {
        var slots = profiles.Size / sky.Cube.Bins;
        var isResolved = sky.Detail is not EventDetail { HasExactPlaces: true } && flux.Size == sky.Cube.Domain.Size;

        // Listed photons have seen every clump as bell-shaped.
        var clumps = blending.Clumps.Select(clump => sky.Detail is EventDetail ? clump with { Flatness = 0 } : clump);
        (isResolved ? new(sky, clumps, slots, coarsest: 1) : Placement.OnZones(sky, clumps, slots)).AddFlux(profiles, flux);
    }

    /// <summary>Records what the photon list expects apart from the points.</summary>
    /// <param name="smooth">What it expects apart from all emitters. It is overwritten.</param>
    public void RecordExtended(SampleRecord record, ImprintedEmitters scene, double[] smooth)
    {
        scene.AddImprints(blending.Clumps.ToHashSet().Contains, smooth);
        record.AddMap(ExtendedName, Field.Wrap(new Unstructured(smooth.Length), smooth), MapJudgement.None);
    }

    /// <summary>The mean of what <see cref="RecordExtended"/> has recorded.</summary>
    public static double[] MeanExtended(PooledRecords records, EmitterSky sky) =>
        records.Moments(ExtendedName, new Unstructured(sky.Counts.Length)).Mean.ToArray();

    public void Record(SampleRecord record)
    {
        record.AddRow(FittedName(sky), Sighting.Pack(points));
        record.AddRow(BlendedName(sky), Sighting.Pack(Blended));
        record.AddRow(CorrectionsName(sky), state.Pack().Corrections);
        foreach (var (viewer, correction) in sky.Viewers.Zip(state.Corrections))
        {
            if (viewer.LearnsBlur)
            {
                record.AddQuantity(WidthName(viewer),
                    Math.Sqrt(Math.Pow(Calibrations.Widening(correction, sky.PsfWidth), 2) + companionsAsFlaw));
            }

            if (viewer.LearnsShift)
            {
                record.AddQuantity($"{viewer.Name}.shift_x", correction.ShiftX, "pixel");
                record.AddQuantity($"{viewer.Name}.shift_y", correction.ShiftY, "pixel");
            }
        }
    }

    /// <summary>The parameter that holds the width of an observation's PSF over that of the one given.</summary>
    public static string WidthName(EmitterSky.Viewer viewer) => $"{viewer.Name}.psf_width";

    private static string FittedName(EmitterSky sky) => $"fitted points of {sky.Name}";

    private static string BlendedName(EmitterSky sky) => $"blended points of {sky.Name}";

    private static string CorrectionsName(EmitterSky sky) => $"corrections for {sky.Name}";

    private static Sighting[][][] Read(PooledRecords records, string name, EmitterSky sky, double faintest = 0) =>
        [.. records.Chains.Select(
            chain => chain.RowsOf(name).Select(row => Sighting.Unpack(row, sky.Cube.Bins, faintest)).ToArray())];
}
