using System.Collections;

namespace D4po.Inference;

/// <summary>What all chains share about one component's emitters. None of it changes during a run.</summary>
internal sealed class EmitterSky
{
    /// <summary>
    /// The prior's sizes are in widths of the PSF, but of at least this many pixels, or clumps would be within one.
    /// </summary>
    private const double NarrowestScale = 0.7;

    /// <summary>
    /// The moves may miss no more of an emitter's photons than this leaves, or its flux would swing ever wider.
    /// </summary>
    private const double LeastThroughCore = 0.7;

    /// <summary>Photons with exact places are as good as pixels that are this many to a width of the PSF.</summary>
    private const double GrainsPerWidth = 1.5;

    /// <summary>With zones, for each cell whether an emitter may be there.</summary>
    private readonly BitArray? inView;

    private EmitterSky(SourceFamily family, SkyGeometry geometry, PhotonList photons, double psfWidth, Detail? detail)
    {
        (Family, Geometry, Photons, Detail, Model) = (family, geometry, photons, detail, detail?.Given ?? photons.Model);
        Component = Model.Components.OfType<PointSourceComponent>().Single(points => points.Name == Name);
        Grain = detail is EventDetail { HasExactPlaces: true } ? Math.Min(psfWidth / GrainsPerWidth, 1) : 1;
        (PsfWidth, IsResolved) = (Math.Max(psfWidth, NarrowestScale * Grain), psfWidth >= SkyGeometry.Resolved * Grain);
        Scatter = Math.Max(PsfWidth, (detail as EventDetail)?.Scatter ?? 0);
        (Cube, Shapes) = (SkyCube.Of(Component.Domain, family.SkyAxis), new(PsfWidth, Grain));
        var (seeing, typical) = (Model.Seeing(Name).ToArray(), TypicalSource.Of(family));
        Viewers = [.. seeing.Select((observation, index) =>
        {
            var optics = detail?.OpticsOf(index, geometry, typical) ??
                Optics.Of(observation.Responses[Name], Cube, geometry, photons.IndicesOf(observation), typical);
            var isAdjustable = optics.IsAdjustable && IsResolved;
            var shifts = observation.LearnsShift && seeing.Count(other => other.LearnsShift) > 1;
            return new Viewer(observation.Name, optics, isAdjustable && observation.LearnsBlur, isAdjustable && shifts);
        })];
        Host = Component.Clumps ? HostOf(Component, Model) : null;
        inView = ZoneArea > 1 ? CellsInView() : null;
    }

    /// <summary>The sources on the zones. Without a <see cref="Detail"/>, the zones are the cells of the given sky.</summary>
    public SourceFamily Family { get; }

    /// <summary>The component as it was given.</summary>
    public PointSourceComponent Component { get; }

    /// <summary>Null if the emitters reach the photons through the model's bins, as the fields do.</summary>
    public Detail? Detail { get; }

    public PhotonList Photons { get; }

    /// <summary>The size, in pixels, of the bins that would locate photons as well as they are located.</summary>
    public double Grain { get; }

    /// <summary>A zone's square pixels.</summary>
    public int ZoneArea => Detail is null ? 1 : Detail.Coarsening * Detail.Coarsening;

    /// <summary>The model, with its PSFs as they were given.</summary>
    public PhotonModel Model { get; }

    public string Name => Family.Component.Name;

    public SkyGeometry Geometry { get; }

    public SkyCube Cube { get; }

    /// <summary>The observations that see the component.</summary>
    public IReadOnlyList<Viewer> Viewers { get; }

    /// <summary>The counts of the <see cref="PhotonList"/>.</summary>
    public double[] Counts => Photons.Counts;

    /// <summary>The standard deviation, in pixels, of the Gaussian that covers as many pixels as the PSF.</summary>
    public double PsfWidth { get; }

    /// <summary>The square pixels that the PSF covers.</summary>
    public double PsfArea => 4 * Math.PI * PsfWidth * PsfWidth;

    /// <summary>The width by which a few photons locate a source. Wings make it larger than <see cref="PsfWidth"/>.</summary>
    public double Scatter { get; }

    /// <summary>Whether the pixels resolve the PSF.</summary>
    public bool IsResolved { get; }

    /// <summary>The extended component that the clumps belong to; null if there are no clumps.</summary>
    public string? Host { get; }

    public bool HasClumps => Host is not null;

    public ShapePrior Shapes { get; }

    /// <summary>The widest spacing of a clump's samples that the PSF hides.</summary>
    public int CoarsestSampling => Math.Max(1, (int)(1.1 * PsfWidth));

    /// <summary>
    /// Null if the sources must stay in cells: off an image or a resolved sphere, or behind a response with parameters.
    /// </summary>
    /// <param name="psfCells">The number of cells that the PSF covers.</param>
    /// <param name="mustResolve">Whether to refuse a sphere whose pixels do not resolve the PSF.</param>
    public static EmitterSky? TryCreate(SourceFamily family, PhotonList photons, double psfCells, bool mustResolve)
    {
        var psfWidth = Math.Sqrt(psfCells / (4 * Math.PI));
        return SkyGeometry.Of(family.Sky, psfWidth) is { } geometry && family.PhotonsPerAmplitude.Max() > 0 &&
            (geometry is FlatGeometry || psfWidth >= SkyGeometry.Resolved || !mustResolve) &&
            !photons.Model.Observations.Any(observation => observation.Varies(family.Component.Name))
            ? new(family, geometry, photons, psfWidth, null)
            : null;
    }

    /// <param name="family">The points of the detail's working model.</param>
    public static EmitterSky Of(SourceFamily family, Detail detail)
    {
        var psfWidth = detail.PsfWidth(TypicalSource.Of(family));
        var sky = detail.Given.Components.Single(one => one.Name == family.Component.Name).Axes[^1].Space;
        return new(family, SkyGeometry.Of(sky, psfWidth)!, detail.Photons, psfWidth, detail);
    }

    /// <summary>The zone that holds a place; -1 if no emitter may be there.</summary>
    public int ZoneOf(SkyPoint place) => Geometry.CellOf(place) is var cell && (cell < 0 || inView is null) ? cell
        : inView![cell] ? Detail!.ZoneOf(cell)
        : -1;

    /// <summary>A place drawn evenly from a zone.</summary>
    public SkyPoint Within(int zone, RandomSource random) =>
        Detail?.Within(zone, Geometry, random) ?? Geometry.Within(zone, random);

    /// <summary>
    /// Whether a cell is seen mostly through the PSF's core. Deep in a mask it is not, and the moves, which see only cores, would
    /// not hold back an emitter's flux there.
    /// </summary>
    public bool IsInView(int cell) => IsInView(cell, Family.PhotonsPerAmplitude[cell]);

    /// <summary>A table in which every slot has the mean profile.</summary>
    public Field MeanProfiles(int slots) => Field.Outer(Field.Constant(new Unstructured(slots), 1), Family.MeanProfile);

    /// <summary>The observed photons of an emitter, if it had the mean profile.</summary>
    public double PhotonsOf(in Emitter emitter) =>
        ZoneOf(emitter.Place) is >= 0 and var zone ? emitter.Amplitude * Family.PhotonsPerAmplitude[zone] : 0;

    /// <summary>The model with its PSFs corrected, for every component that is seen through the same ones.</summary>
    public PhotonModel Corrected(IReadOnlyList<PsfCorrection> corrections)
    {
        var model = Model;
        var observations = model.Observations.ToDictionary(observation => observation.Name);
        foreach (var (viewer, correction) in Viewers.Zip(corrections))
        {
            if (viewer.Optics.Corrected(correction, keepsCore: true).Blur is var (given, corrected))
            {
                var old = observations[viewer.Name];
                observations[viewer.Name] =
                    model.Components.Where(one => old.Responses.GetValueOrDefault(one.Name)?.Steps.Contains(given) == true)
                    .GroupBy(one => old.Responses[one.Name])
                    .Aggregate(old, (all, group) => all.Seeing(
                        StampedResponse.Chain(
                            group.Key.Domain, group.Key.Steps.Select(step => step == given ? corrected : step), group.Key.Target),
                        group));
            }
        }

        return observations.Values.SequenceEqual(model.Observations)
            ? model
            : model.With([.. model.Observations.Select(one => observations[one.Name])]);
    }

    /// <summary>
    /// The first extended component of free shape on the same axes as some points, which the same observations see.
    /// </summary>
    public static string? HostOf(PointSourceComponent points, PhotonModel model) => model.Components.FirstOrDefault(other =>
        other is CorrelatedComponent { VariesAlong: null } or PowerLawComponent && !other.IsInstrumental &&
            other.Domain == points.Domain &&
        model.Outlines().All(observation => observation.Sees(other.Name) == observation.Sees(points.Name)))?.Name;

    private bool IsInView(int cell, double photonsPerAmplitude)
    {
        double? seen = 0;
        for (var viewer = 0; viewer < Viewers.Count; viewer++)
        {
            seen += Viewers[viewer].Optics.ThroughCore(cell, Family.MeanProfile.Values);
        }

        return !(seen < LeastThroughCore * photonsPerAmplitude);
    }

    private BitArray CellsInView()
    {
        var (sensitivity, photons) = (Model.Sensitivity(Name), new Field(Geometry.Space));
        for (var bin = 0; bin < Cube.Bins; bin++)
        {
            Kernels.AddScaled(photons, Family.MeanProfile[bin], sensitivity.View(photons.Domain, bin * Cube.Cells), photons);
        }

        var (cells, least) = (new BitArray(Cube.Cells), SourceScan.LeastVisible * photons.Max());
        for (var cell = 0; cell < Cube.Cells; cell++)
        {
            cells[cell] = photons[cell] > least && IsInView(cell, photons[cell]);
        }

        return cells;
    }

    /// <param name="LearnsBlur">Whether its PSF's stretch and blur are learned.</param>
    /// <param name="LearnsShift">Whether its shift against the other observations is learned.</param>
    public sealed record Viewer(string Name, Optics Optics, bool LearnsBlur, bool LearnsShift);
}
