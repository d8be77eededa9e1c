namespace D4po.IO;

/// <summary>A model, and what its files said beyond it.</summary>
/// <param name="Observations">In the order of the model's.</param>
/// <param name="Components">In the order of the model's.</param>
internal sealed record LoadedModel(
    Setting Description,
    PhotonModel Model,
    IReadOnlyList<AxisInfo> Axes,
    IReadOnlyList<(string Name, IReadOnlyList<AxisInfo> Axes, GoodTimes? GoodTimes)> Observations,
    IReadOnlyList<(string Name, IReadOnlyList<AxisInfo> Axes, string? Unit)> Components,
    string Fingerprint)
{
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The components that live on the bins of the counts, and so are no part of the sky.</summary>
    public IReadOnlySet<string> Instrumental { get; init; } = new HashSet<string>();

    /// <summary>The span of the measured energies that were selected, or else binned; null if they are not known.</summary>
    public EnergyRange? Selected { get; init; }

    /// <summary>For each observation, whether the file of its photons brings more than an array of counts could.</summary>
    public IReadOnlyList<bool> BringsResponses { get; init; } = [];
}

/// <summary>Builds the model that a description asks for.</summary>
internal static class ModelLoader
{
    public const int Format = 2;

    private const int MostAxes = 8;

    public static LoadedModel Load(Setting description, Inputs inputs, bool needsCounts = true)
    {
        var (declarations, readers) = Declared(description, inputs);
        var data = Read(description, "observation",
            (table, name) => new ObservedData(table, name, declarations, needsCounts, inputs), part => part.Name);

        Delivery[] deliveries = [.. data.Select(part => part.Delivery).OfType<Delivery>()];
        Array.ForEach(deliveries, delivery => delivery.Meet(deliveries));
        var axes = Axes(description, declarations, Array.ConvertAll(data, part => AxisOffers.Of(part, declarations)), inputs);

        List<string> units = [];
        var instruments = Array.ConvertAll(data, part => new ObservationReader(part, axes, units, inputs));
        var seen = instruments.ToDictionary(instrument => instrument, instrument => ComponentsOf(instrument.Table, readers));
        var parts = Array.ConvertAll(readers, reader =>
        {
            var seeing = Array.FindAll(instruments, instrument => seen[instrument].Contains(reader.Name));
            var view = reader.ViewFrom(seeing, axes);
            var exposure = seeing[0].ExposureOf(view);
            RequireOneUnit(reader.Name, seeing.Select(instrument => (instrument.Table, instrument.ExposureOf(view).Unit)));
            return new LoadedComponent(view, reader.Build(view, exposure), exposure.FluxUnit);
        });
        var observations = Array.ConvertAll(instruments, instrument => instrument.Observe([.. parts
            .Where(part => seen[instrument].Contains(part.Component.Name))
            .Select(part => (part.View, part.Component))]));
        description.RequireAllUsed();

        var model = description.Blamed(() => new PhotonModel(parts.Select(part => part.Component), observations));
        var facts = data.Zip(instruments, (part, reader) => LoadedObservation.Of(part, reader, inputs));
        return Finish(description, model, axes, [.. facts], parts, inputs);
    }

    /// <summary>The sections that can be read before any observation.</summary>
    public static (AxisDeclaration[] Axes, ComponentReader[] Components) Declared(Setting description, Inputs inputs)
    {
        inputs.Format = FormatOf(description);
        description.Allowing("format", "axis", "observation", "component");
        var axes = Read(description, "axis", (table, _) => new AxisDeclaration(table, inputs), axis => axis.Name);
        CheckOrder(axes, description["axis"]!.Items);
        return (axes, Read(description, "component", (table, _) => new ComponentReader(table, inputs), reader => reader.Name));
    }

    /// <summary>The model's axes, given what each observation has to say about them.</summary>
    public static AxisInfo[] Axes(Setting description, AxisDeclaration[] declarations, AxisOffers[] offers, Inputs inputs)
    {
        AxisInfo[] axes = [.. declarations.Select((axis, index) => axis.Refine(axis.Resolve(
            [.. offers.Select(offer => offer.Cells[index]).OfType<AxisInfo>()],
            [.. offers.Select(offer => offer.Limits[index]).OfType<AxisInfo>()],
            offers.Select(offer => offer.Units[index]).FirstOrDefault(unit => unit is not null))))];
        InputLimits.CheckedCount(description.Place, [.. axes.Select(axis => (long)axis.Size)]);
        Array.ForEach(axes, axis => inputs.Log($"axis {axis.Name}: {axis}"));
        foreach (var (index, axis) in axes.Index().Where(entry => entry.Item.Kind == AxisKind.Energy))
        {
            WarnIfUnseen(axis, [.. offers.Where(offer => offer.SeesSky).Select(offer => offer.Limits[index])], inputs);
        }

        return axes;
    }

    /// <summary>Takes the fingerprint, and puts the model together with what its files said.</summary>
    public static LoadedModel Finish(
        Setting description, PhotonModel model, AxisInfo[] axes, LoadedObservation[] observations, LoadedComponent[] parts,
        Inputs inputs)
    {
        foreach (var axis in axes.Concat(observations.SelectMany(observation => observation.Axes)))
        {
            inputs.Note(
                [.. axis.Shape, .. axis.Edges, .. axis.Grid?.ToCards().Select(card => card.Value).OfType<double>() ?? []]);
        }

        return new(
            description, model, axes,
            [.. observations.Select(observation => (observation.Name, observation.Axes, observation.GoodTimes))],
            [.. parts.Select(part => (part.Component.Name, part.View.Axes, part.FluxUnit))],
            inputs.Fingerprint(WithoutPaths(description)))
        {
            Warnings = inputs.Warnings,
            Instrumental = parts.Where(part => part.View.IsInstrumental).Select(part => part.Component.Name).ToHashSet(),
            Selected = EnergyRange.Spanning(observations.Select(observation => observation.Measured)),
            BringsResponses = [.. observations.Select(observation => observation.BringsResponses)],
        };
    }

    /// <param name="read">Gets each table of a section, and a name for it in case it has none.</param>
    public static T[] Read<T>(Setting description, string key, Func<Setting, string, T> read, Func<T, string> nameOf)
    {
        var section = description.Required(key, $"Add an [[{key}]] section.");
        var tables = section.Items.Count > 0 ? section.Items : throw section.Expected($"at least one [[{key}]] section");
        T[] parts = [.. tables.Select((table, index) => read(table, DefaultName(index, tables.Count)))];
        Names.RequireDistinct(tables, parts.Select(nameOf));
        return parts;
    }

    public static string DefaultName(int index, int count) => count == 1 ? "data" : $"data{index + 1}";

    /// <param name="exposures">The unit of the exposure in each observation that sees the component.</param>
    public static void RequireOneUnit(string component, IEnumerable<(Setting Table, string? Unit)> exposures)
    {
        var known = exposures.Where(part => part.Unit is not (null or ""));
        if (known.DistinctBy(part => part.Unit).ToArray() is [var first, var second, ..])
        {
            throw second.Table.Error(
                $"this exposure is in '{second.Unit}', but an earlier one of '{component}' is in '{first.Unit}'",
                "Give both in one unit.");
        }
    }

    /// <summary>The names of the components that an observation sees.</summary>
    public static string[] ComponentsOf(Setting observation, ComponentReader[] components)
    {
        var all = Array.ConvertAll(components, component => component.Name);
        var seen = observation["components"]?.Choices(all) ?? all;
        observation["exposure_of"]?.Allowing(seen);
        return seen;
    }

    private static int FormatOf(Setting description)
    {
        var format = description.Required("format", $"Start the file with the line format = {Format}.");
        return format.Whole(1, int.MaxValue) <= Format ? (int)format.Number() : throw format.Error(
            $"this model file has format {format.Number()}, and this version of D4PO reads up to {Format}", "Update D4PO.");
    }

    private static void CheckOrder(AxisDeclaration[] axes, IReadOnlyList<Setting> tables)
    {
        if (axes.Length > MostAxes)
        {
            throw tables[MostAxes].Error($"a model has at most {MostAxes} axes", "Remove some.");
        }

        if (Array.FindIndex(axes, axis => axis.Kind == AxisKind.Sky) is >= 0 and var sky && sky < axes.Length - 1)
        {
            throw tables[sky].Error(
                "the sky must be the last axis, as it is in FITS images", "List the axes slowest first: time, energy, sky.");
        }
    }

    private static void WarnIfUnseen(AxisInfo energy, AxisInfo?[] limits, Inputs inputs)
    {
        var unseen = limits is [] || limits.Any(bands => bands is not { HasCoordinates: true }) ? 0
            : limits.Select(bands => Overlaps.Covered(energy, bands!)).Aggregate((a, b) => a + b).Values.Count(0);
        if (unseen > 0)
        {
            inputs.Warn($"axis {energy.Name}: {unseen} of its bands reach beyond the energies of every observation, "
                + "where only the prior gives the flux");
        }
    }

    /// <summary>The settings in a form that neither the names of files nor the order of keys changes.</summary>
    private static string WithoutPaths(Setting setting)
    {
        if (setting.IsTable)
        {
            var entries = setting.Entries.Select(entry => $"{entry.Key}={WithoutPaths(entry)}");
            return $"{{{string.Join(',', entries.Order(StringComparer.Ordinal))}}}";
        }

        return setting.IsList
            ? $"[{string.Join(',', setting.Items.Select(WithoutPaths))}]"
            : TomlWriter.Inline(setting, value => value.FullPath is null ? null : "file");
    }
}
