namespace D4po.Inference;

/// <summary>A model of an image, restated on zones. Fluxes stay per bin, so they grow with a zone's area.</summary>
internal sealed class ZonedModel
{
    /// <summary>A response's entries below this share of the largest are round-off.</summary>
    private const double RoundOff = 1e-12;

    private readonly Zones zones;
    private readonly SkyCube cube;
    private readonly CorrelatedComponent extended;

    /// <summary>The extended component's template on the zones, or 1.</summary>
    private readonly Field template;

    /// <param name="psfs">One for each observation.</param>
    public ZonedModel(PhotonList fine, CorrelatedComponent extended, IReadOnlyList<PsfStamps> psfs, Zones zones)
    {
        (this.zones, this.extended, cube) = (zones, extended, psfs[0].Cube);
        Axis[] axes = [.. extended.Axes.SkipLast(1), new(extended.Axes[^1].Name, zones.Grid)];
        template = extended.Template is null ? Field.Constant(zones.Coarse(cube.Domain), 1) : zones.Mean(extended.Template);
        Component[] components = [.. fine.Model.Components.Select(component => OnZones(component, axes))];
        var restated = fine.Model.Observations.Zip(
            psfs, (observation, psf) => OnZones(observation, psf, fine.LitBins(observation))).ToArray();
        Model = new(components, restated.Select(one => one.Observation.Seeing(one.Response, components)));
        Readouts = [.. restated.Select(one => one.Readout)];
    }

    public PhotonModel Model { get; }

    public Readout[] Readouts { get; }

    /// <summary>Whether every photon could have come from the extended flux or the known background.</summary>
    public bool ExplainsAll { get; private set; } = true;

    private int Area => zones.Side * zones.Side;

    private LinearOperator Interpolation => field ??= zones.Interpolation(cube.Domain);

    private Field InverseTemplate => field ??= template.Map(shape => shape > 0 ? 1 / (shape * Area) : 0);

    /// <summary>The extended component's flux on the given pixels.</summary>
    public Field Lift(Field flux, Field fine)
    {
        using var workspace = new Workspace();
        Interpolation.Apply(Kernels.Multiply(flux, InverseTemplate, workspace.Borrow(flux.Domain)), fine);
        return extended.Template is null ? fine : Kernels.Multiply(fine, extended.Template, fine);
    }

    private Component OnZones(Component component, Axis[] axes) => component is PointSourceComponent points
        ? new PointSourceComponent(points.Name, points.Over, axes)
        {
            Beta = points.Beta,
            Eta = points.Eta,
            SlopeAlong = points.SlopeAlong,
            Template = points.Template,
            Clumps = points.Clumps,
            Spectra = points.Spectra,
        }
        : new CorrelatedComponent(extended.Name, axes)
        {
            Mean = extended.Mean,
            Template = Area * template,
            Norm = extended.Norm,
            SlopeAlong = extended.SlopeAlong,
            Spectra = extended.Spectra,
        };

    private (Observation Observation, LinearOperator Response, Readout Readout) OnZones(
        Observation given, PsfStamps psf, int[] litBins)
    {
        var (binning, sky) = (zones.Interpolation(given.Counts.Domain).Adjoint, given.Responses[extended.Name]);
        Field Observed(Field counts) => Kernels.Apply(counts, given.Counts, counts, (values, data, kept) =>
        {
            for (var bin = 0; bin < kept.Length; bin++)
            {
                kept[bin] = data[bin] >= 0 ? Math.Max(values[bin], 0) : 0;
            }
        });

        var blur = Blur(psf);
        var response = Detector(EvenCounts.Of(sky, cube).Select(
            layer => new EvenCounts(binning * Observed(layer.Counts), layer.Bin, zones.Grid.Size)), blur) * blur;
        var reference = Observed(sky * (extended.Template ?? Field.Constant(cube.Domain, 1)));
        var known = given.KnownBackground is null ? null : Observed(given.KnownBackground.Copy());
        var observed = binning * Observed(Field.Constant(binning.Domain, 1));
        var counts = (binning * Observed(given.Counts.Copy())).Zip(observed, (sum, share) => share > 0 ? sum : double.NaN);
        var observation = new Observation(given.Name, counts)
        {
            KnownBackground = known is null ? null : binning * known,
            BackgroundNorm = given.BackgroundNorm,
            BackgroundTilt = given.BackgroundTilt,
            BackgroundTiltAxis = given.BackgroundTiltAxis,
        };
        ExplainsAll &= Array.TrueForAll(litBins, bin => reference[bin] > 0 || known?[bin] > 0);
        return (observation, response, new(
            Field.From(new Unstructured(litBins.Length), photon => given.Counts[litBins[photon]]),
            new ZoneReadout(zones, litBins, reference, response * (Area * template)),
            known?.Max() > 0 ? new ZoneReadout(zones, litBins, known, observation.KnownBackground!) : null));
    }

    private Convolution Blur(PsfStamps psf)
    {
        var (domain, kernels) = (zones.Coarse(cube.Domain), Array.ConvertAll(psf.Stamps, zones.Kernel));
        var stack = PointSpread.Stack(Array.ConvertAll(psf.StampOfBin, stamp => kernels[stamp]));
        int[] leading = [.. domain.Shape.SkipLast(2)];
        var shape = new Unstructured([.. leading, .. kernels[0].Domain.Shape]);
        return new(domain, stack.As(shape), [.. Enumerable.Range(0, leading.Length)]);
    }

    /// <summary>What must follow a blur for an even sky to give the counts of some layers.</summary>
    private LinearOperator Detector(IEnumerable<EvenCounts> layers, Convolution blur)
    {
        var (even, cells) = (blur * Field.Constant(blur.Domain, Area), zones.Grid.Size);
        var all = layers.ToArray();
        return all is [var only] && only.Counts.Domain == even.Domain
            ? new DiagonalOperator(only.Counts / even)
            : new SparseMatrix(even.Domain, all[0].Counts.Domain,
                from layer in all
                let least = RoundOff * layer.Counts.Max()
                from row in Enumerable.Range(0, layer.Counts.Size)
                where layer.Counts[row] > least
                let column = layer.BinOf(row) * cells + row % cells
                select (row, column, layer.Counts[row] / even[column]));
    }
}
