namespace D4po.IO;

/// <summary>A [[component]] of a model file.</summary>
internal sealed class ComponentReader
{
    /// <summary>A template never falls below this share of its peak, so that no photon is impossible.</summary>
    private const double TemplateFloor = 1e-12;

    private static readonly string[] CommonKeys = ["name", "prior", "axes", "instrumental", "spectrum"];

    private static readonly Dictionary<string, string[]> KeysByPrior = new()
    {
        ["correlated"] = ["mean", "template", "template_in", "varies_along", "slope_along"],
        ["template"] = ["mean", "template", "template_in", "correction", "varies_along", "slope_along"],
        ["power-law"] = ["mean", "template", "template_in", "along", "index", "index_spectrum"],
        ["point-like"] =
        [
            "over", "beta", "eta", "pixels", "positions", "frame", "slope_along", "clumps",
            "upper_limits", "upper_limit_pixels",
        ],
    };

    private readonly Setting table;
    private readonly string prior;
    private readonly Inputs inputs;

    public ComponentReader(Setting table, Inputs inputs)
    {
        (this.table, this.inputs) = (table.Allowing([.. CommonKeys.Union(KeysByPrior.Values.SelectMany(keys => keys))]), inputs);
        prior = table.Required("prior", $"Choose one of {string.Join(", ", KeysByPrior.Keys)}.").Choice(KeysByPrior.Keys);
        table.Allowing([.. CommonKeys, .. KeysByPrior[prior]]);
        Name = Names.Of(table);
        if (ResultLayout.IsReserved(Name))
        {
            throw table["name"]!.Error($"results use the name '{Name}' for something else", "Choose another name.");
        }
    }

    public string Name { get; }

    private bool InCounts => table.Peek("template") is not null && table["template_in"]?.Choice("flux", "counts") == "counts";

    /// <summary>Where the component lives, given the observations that see it.</summary>
    public View ViewFrom(IReadOnlyList<ObservationReader> seeing, IReadOnlyList<AxisInfo> modelAxes)
    {
        if (seeing.Count == 0)
        {
            throw table.Error($"no observation sees the component '{Name}'", "Add it to the 'components' of one, or remove it.");
        }

        var instrumental = InCounts || (table["instrumental"]?.Flag() ?? false);
        var names = table["axes"]?.Choices([.. modelAxes.Select(axis => axis.Name)])
            ?? [.. (instrumental ? seeing[0].Axes : modelAxes).Select(axis => axis.Name)];
        foreach (var instrument in seeing)
        {
            RequireAxes(names, instrument);
        }

        return new(
            Name, [.. (instrumental ? seeing[0].Axes : modelAxes).Where(axis => names.Contains(axis.Name))], instrumental);
    }

    /// <summary>Refuses an observation that lacks one of the component's axes.</summary>
    public void RequireAxes(IEnumerable<string> names, ObservationReader instrument)
    {
        if (names.Except(instrument.Axes.Select(axis => axis.Name)).FirstOrDefault() is { } absent)
        {
            throw table.Error(
                $"'{Name}' has the axis '{absent}', which the observation '{instrument.Name}' lacks",
                "Leave it out of the component's 'axes'.");
        }
    }

    /// <param name="exposure">That of the first observation that sees the component.</param>
    public Component Build(View view, Exposure exposure) =>
        table.Blamed(() => OfPrior(view, exposure)) with { IsInstrumental = view.IsInstrumental };

    private Component OfPrior(View view, Exposure exposure) => prior switch
    {
        "point-like" => Points(view.Axes),
        "power-law" => PowerLaw(view.Axes, Template(view.Axes, exposure).Values),
        _ => Correlated(view.Axes, Template(view.Axes, exposure)),
    };

    private static string[] NamesOf(IEnumerable<AxisInfo> axes) => [.. axes.Select(axis => axis.Name)];

    /// <summary>A flux is per bin, so a smooth sky is brighter in larger bins.</summary>
    private static Field? CellSizes(IReadOnlyList<AxisInfo> axes, Func<AxisInfo, bool> counted)
    {
        var sizes = axes.Select(axis => counted(axis) ? axis.RelativeSizes() : null).ToArray();
        return sizes.All(size => size is null)
            ? null
            : Field.Outer(sizes.Zip(axes, (size, axis) => size ?? Field.Constant(axis.Space, 1)));
    }

    private CorrelatedComponent Correlated(IReadOnlyList<AxisInfo> axes, (Field? Values, Alignment? File) template)
    {
        var usual = table.Peek("varies_along") is null ? "norm" : "smooth";
        var smooth = prior == "correlated" || (table["correction"]?.Choice("norm", "smooth") ?? usual) == "smooth";
        var varying = smooth ? table["varies_along"]?.Choices(NamesOf(axes), mayBeEmpty: true) : [];
        var mean = Mean();
        return new(Name, axes.Select(axis => axis.Axis))
        {
            Mean = mean,
            Template = template.Values,
            VariesAlong = varying,
            SlopeAlong = SlopeAxis(axes, axis => mean is null && template.File?.Has(axis) != true),
            Spectra = SpectrumReader.ByAxis(smooth ? table["spectrum"] : null, varying ?? NamesOf(axes), inputs),
        };
    }

    private PowerLawComponent PowerLaw(IReadOnlyList<AxisInfo> axes, Field? template)
    {
        var along = (table["along"] is null ? axes.FirstOrDefault(axis => axis.HasBands)?.Name : null)
            ?? table.Required("along", "Name the axis on which the flux is a power law.")
                .Choice(NamesOf(axes.Where(axis => !axis.IsOnSky)));
        var others = NamesOf(axes.Where(axis => axis.Name != along));
        return new(Name, along, axes.Select(axis => axis.Axis))
        {
            Mean = Mean(),
            Index = table["index"]?.Within(-50, 50),
            Template = template,
            Spectra = SpectrumReader.ByAxis(table["spectrum"], others, inputs),
            IndexSpectra = SpectrumReader.ByAxis(table["index_spectrum"], others, inputs),
        };
    }

    private PointSourceComponent Points(IReadOnlyList<AxisInfo> axes)
    {
        var name = table["over"] is null && (axes[^1].IsOnSky || axes.Count == 1)
            ? axes[^1].Name
            : table.Required("over", "Name the axis on which the sources are points.").Choice(NamesOf(axes));
        var over = axes.First(axis => axis.Name == name);
        AxisInfo[] others = [.. axes.Where(axis => axis != over)];
        var points = new PointSourceComponent(Name, name, axes.Select(axis => axis.Axis))
        {
            Eta = table["eta"]?.Above(0),
            Positions = table.OneOf("pixels", "positions") is { } known ? Cells(known, over) : null,
            LimitsAt = [.. table.OneOf("upper_limits", "upper_limit_pixels")?.Items.Select(place => Point(place, over)) ?? []],
            SlopeAlong = SlopeAxis(others, _ => true),
            Template = CellSizes(others, axis => !axis.IsOnSky),
            Spectra = SpectrumReader.ByAxis(table["spectrum"], NamesOf(others), inputs),
        };
        return points with
        {
            Beta = table["beta"]?.Above(1) ?? points.Beta,
            LearnsBeta = inputs.Format > 1 && table["beta"] is null && table["eta"] is null,
            Clumps = table["clumps"]?.Flag() ?? points.Clumps,
        };
    }

    private int[] Cells(Setting list, AxisInfo over) => list.Items.Count > 0
        ? [.. list.Items.Select(place => Places.Cell(place, table, over))]
        : throw list.Expected("a list of at least one place");

    /// <summary>An item of 'upper_limits' or of 'upper_limit_pixels'.</summary>
    private SkyPoint Point(Setting place, AxisInfo sky)
    {
        var inPixels = place.Key == "upper_limit_pixels";
        if (sky.Kind == AxisKind.Sphere && !inPixels)
        {
            var (angles, frame) = (place.Numbers(2), AxisDeclaration.ReadFrame(table));
            var at = new SkyPosition(angles[0], angles[1]);
            at = !at.IsValid ? throw place.Expected("[lon, lat] in degrees")
                : frame is null ? at
                : at.Convert(frame.Value, sky.Frame ?? throw place.Error("the sky names no frame", "Give that axis a frame."));
            return new(at.Lon, at.Lat);
        }

        var pixel = sky.Kind != AxisKind.Sky
            ? throw place.Error($"'{place.Key}' needs sources on an image", "On the sphere, give upper_limits in degrees.")
            : inPixels ? place.Numbers(2) : Places.Pixel(place, table, sky);
        return pixel.Zip(sky.Shape).All(along => along.First >= -0.5 && along.First < along.Second - 0.5)
            ? new(pixel[1], pixel[0])
            : throw place.Error($"the place of an upper limit lies outside '{sky.Name}' ({sky})", "Correct or remove it.");
    }

    private double? Mean() => table["mean"]?.Within(-200, 200);

    /// <summary>The axis that the file names, none if it says false, or else the first logarithmic one that suits.</summary>
    private string? SlopeAxis(IReadOnlyList<AxisInfo> axes, Func<AxisInfo, bool> suits) => table["slope_along"] switch
    {
        null => axes.Where(axis => axis.IsLogarithmic && axis.Size > 1 && suits(axis)).OrderBy(axis => !axis.HasBands)
            .FirstOrDefault()?.Name,
        { Value: false } => null,
        var named => named.Choice(NamesOf(axes.Where(axis => !axis.IsOnSky))),
    };

    private (Field? Values, Alignment? File) Template(IReadOnlyList<AxisInfo> axes, Exposure exposure)
    {
        var setting = prior == "template" ? table.Required("template", "Name the file that holds it.") : table["template"];
        var (values, file) = setting is null
            ? default((Field?, Alignment?))
            : TemplateFile.Read(setting, axes, InCounts ? null : exposure.FluxUnit, inputs);
        var sizes = CellSizes(axes, axis => file?.Has(axis) != true);
        values = values is null || sizes is null ? values ?? sizes : values * sizes;
        if (InCounts && exposure.Values is { } divisor)
        {
            values = divisor.Domain == values!.Domain
                ? values.Zip(divisor, (counts, exposed) => exposed > 0 ? counts / exposed : 0)
                : throw table["template_in"]!.Error(
                    "a template in counts needs all axes of the counts", "Remove the component's 'axes'.");
        }

        var floor = TemplateFloor * (values?.Max() ?? 1);
        return floor > 0
            ? (values?.Map(value => Math.Max(value, floor)), file)
            : throw new InputException(inputs.Map(setting!).Source, "the template is zero wherever the model needs it",
                "Check the file.");
    }
}
