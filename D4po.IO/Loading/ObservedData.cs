namespace D4po.IO;

/// <summary>
/// The photons of an [[observation]]. They are read first, as they may give the model its axes, and binned once those are known.
/// </summary>
internal sealed class ObservedData
{
    private static readonly string[] Keys =
    [
        "name", "counts", "events", "axes", "components", "exposure", "exposure_of", "gti", "psf", "dispersion", "arf",
        "background", "mask",
    ];

    private readonly Inputs inputs;
    private readonly AxisDeclaration[] declarations;
    private readonly DataMap? counts;
    private readonly EventList? events;
    private readonly AxisInfo?[] found;

    public ObservedData(Setting table, string defaultName, IReadOnlyList<AxisDeclaration> axes, bool needsCounts, Inputs inputs)
    {
        (Table, this.inputs) = (table.Allowing(Keys), inputs);
        Name = Names.Of(table, defaultName);
        var chosen = table["axes"]?.Choices([.. axes.Select(axis => axis.Name)]);
        declarations = [.. axes.Where(axis => chosen?.Contains(axis.Name) ?? true)];
        var photons = table.OneOf("counts", "events");
        if (photons is null && needsCounts)
        {
            throw table.Error("this observation has no photons", "Name a file as 'counts' or as 'events'.");
        }

        counts = photons?.Key == "counts" ? CountsReader.Checked(inputs.Map(photons)) : null;
        events = photons?.Key == "events" ? EventList.Read(inputs.Open(photons)) : null;
        found = counts is null ? new AxisInfo?[declarations.Length] : [.. CountsReader.AxesOf(counts, declarations)];
        if (table["dispersion"] is { } dispersion)
        {
            DispersedAxis = Array.FindIndex(declarations, axis => axis.Kind == AxisKind.Energy);
            Dispersion = DispersedAxis >= 0
                ? new(dispersion, table["arf"], counts?.Sky, inputs)
                : throw dispersion.Error(
                    "a dispersion needs an energy axis", "Name one axis \"energy\", or give it kind = \"energy\".");
        }
    }

    public Setting Table { get; }

    public string Name { get; }

    public Dispersion? Dispersion { get; }

    /// <summary>The position of the axis on which the dispersion acts, or -1.</summary>
    public int DispersedAxis { get; } = -1;

    /// <summary>The file of the photons, for messages.</summary>
    public string? Source => counts?.Source ?? events?.Source;

    /// <summary>The cells that this observation's files suggest for an axis of the model.</summary>
    public AxisInfo? Offer(AxisDeclaration axis)
    {
        var index = Array.IndexOf(declarations, axis);
        return index < 0 ? null : index == DispersedAxis ? Dispersion!.Offer(found[index]) : found[index];
    }

    public string? UnitOf(AxisDeclaration axis) =>
        declarations.Contains(axis) && events?.Has(axis.Column) == true ? events.Unit(axis.Column) : null;

    /// <summary>
    /// The axes of the counts: the model's own, before oversampling, wherever the file agrees with them or says nothing.
    /// </summary>
    public AxisInfo[] Axes(IReadOnlyList<AxisInfo> modelAxes) => [.. declarations.Select((declaration, index) =>
    {
        var model = modelAxes.First(axis => axis.Name == declaration.Name);
        var coarse = model.Unrefined ?? model;
        var own = index == DispersedAxis ? Dispersion!.Measured(found[index], coarse) : found[index] ?? coarse;
        return own.Matches(coarse) ? coarse
            : own.Matches(model) ? model
            : index == DispersedAxis || (own.HasCoordinates && coarse.HasCoordinates) ? own
            : own.Shape.SequenceEqual(coarse.Shape) ? coarse
            : throw new InputException(
                Source!, $"the counts have {own} along '{model.Name}', but the model has {coarse}",
                "Give them the same bins, or give both coordinates so that they can be rebinned.");
    })];

    /// <summary>Zero if the observation names no photons.</summary>
    public Field Counts(IReadOnlyList<AxisInfo> axes)
    {
        var domain = AxisInfo.Product(axes);
        if (events is null)
        {
            return counts is null ? new(domain) : new Field(domain, counts.Values).Map(count => Math.Round(count));
        }

        var binned = BinnedEvents.Of(events, [.. axes.Zip(declarations, (axis, declaration) => (EventAxis)(axis switch
        {
            { IsOnSky: true, Frame: { } frame } => new SkyAxis(frame, axis.Shape, axis.CellAt),
            { IsOnSky: false, HasCoordinates: true } => new ColumnAxis(declaration.Column, axis.Edges, axis.Unit),
            _ => throw Table["events"]!.Error(
                $"events cannot be binned on the axis '{axis.Name}', which has no coordinates",
                axis.IsOnSky
                    ? "Give it a frame, with nside or with centre, pixel_size and bins."
                    : "Give it from, to and bins."),
        }))]);
        inputs.Log($"{events.Source}: {binned}");
        return new(domain, binned.Counts.Values);
    }

    /// <summary>The good time intervals in seconds. Events without any were observed all along their time axis.</summary>
    public GoodTimes? GoodTimes(IReadOnlyList<AxisInfo> axes)
    {
        if (events is null)
        {
            return Table["gti"] is not { } gti ? null
                : declarations.Zip(axes).Any(axis => axis is ({ Kind: AxisKind.Time }, { HasCoordinates: false }))
                    ? throw gti.Error("good time intervals need the edges of the time bins", "Give that axis from, to and bins.")
                : inputs.Open(gti).Fits?.Hdus.Where(IO.GoodTimes.IsIn).ToArray() is [_, ..] tables ? IO.GoodTimes.Read(tables)
                : throw gti.Error("this file has no GTI table", "Name a FITS file with good time intervals.");
        }

        var seconds = Units.Factor(events.Has(EventList.Time) ? events.Unit(EventList.Time) : null, "s") ?? 1;
        return events.GoodTimes is { } good
                ? new(good.Intervals.Select(interval => (interval.Start * seconds, interval.Stop * seconds)))
            : axes.FirstOrDefault(axis => axis.Kind == AxisKind.Time)?.EdgesIn("s") is { } edges ? new([(edges[0], edges[^1])])
            : null;
    }
}
