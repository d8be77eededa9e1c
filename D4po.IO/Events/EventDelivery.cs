namespace D4po.IO;

/// <summary>
/// The 'events' of an observation: which of them are used, in which bins they fall, and for how long they were taken.
/// </summary>
internal class EventDelivery : Delivery
{
    /// <summary>The keys of an [[observation]] that only event lists read.</summary>
    public static readonly string[] Keys = ["events", TypeChoice.Key, "bands", "responses", "safe_offset"];

    private readonly IReadOnlyList<AxisDeclaration> declarations;
    private readonly Lazy<double> liveShare;
    private readonly Lazy<EventEnergies?> energies;
    private (IReadOnlyList<AxisInfo> Axes, GoodTimes? Good, BinnedEvents? Binned)? known;

    protected EventDelivery(Setting observation, EventList events, IReadOnlyList<AxisDeclaration> declarations, Inputs inputs)
    {
        (Table, Events, this.declarations, Inputs) = (observation, events, declarations, inputs);
        Regions = new(observation, region => region.On(null, events.PixelGrid), inputs);
        liveShare = new(() => DeadTime.LiveShare(events, inputs) * Regions.AreaRatio());
        energies = new(() => declarations.FirstOrDefault(axis => axis.Kind == AxisKind.Energy) is { } axis
            ? EventEnergies.Of(events, axis.Column,
                observation["dispersion"] is { Value: string } rmf ? inputs.Open(rmf).Fits : null, inputs)
            : null);
    }

    public override string Source => Events.Type is { } type ? $"{Events.Source} ({type.Name})" : Events.Source;

    /// <summary>For an off region it includes the ratio of areas.</summary>
    public override double LiveShare => liveShare.Value;

    protected Setting Table { get; }

    protected EventList Events { get; }

    protected Inputs Inputs { get; }

    protected RegionChoice Regions { get; }

    public static Delivery Open(Setting observation, IReadOnlyList<AxisDeclaration> axes, Inputs inputs)
    {
        var events = inputs.Events(inputs.PathOf(observation["events"]!));
        if (observation[TypeChoice.Key] is { } type)
        {
            events = events.OfType(type);
            inputs.Log($"{events.Source}: {events.Count:N0} of its {events.Whole.Count:N0} events are of {events.Type!.Name}");
        }

        TypeWarnings.OfResponses(observation, events, inputs);
        EventWarnings.OfHeader(events, observation["exposure"] is { Value: string } name ? inputs.Open(name).Fits : null, inputs);
        if (inputs.Format > 1 && events.Has(EventList.Time) && axes.Any(axis => axis.Kind == AxisKind.Time))
        {
            events = events.CountedFrom(inputs.Epoch ??= events.Epoch, inputs);
        }

        var run = RunDelivery.Of(observation, events, axes, inputs);
        if (run is not null && events.Count < events.Whole.Count && observation.Peek("responses") is null)
        {
            inputs.Warn($"{run.Source}: the responses in the list's own file are used, which need not be those of this type; "
                + "name the type's own as 'responses'");
        }

        return run ?? new EventDelivery(observation, events, axes, inputs);
    }

    public override void Use(IReadOnlyList<AxisInfo> axes, Field counts) => Inputs.ListUses.Add(
        Inputs.ListKey(Inputs.PathOf(Table["events"]!)), Table, Events, Source,
        Binned(axes).Bins.Index().Where(at => at.Item != EventAxis.Outside && !double.IsNaN(counts[at.Item]))
            .Select(at => Events.Type?.Rows[at.Index] ?? at.Index));

    /// <summary>'bands' divides the selected energies evenly in ln E.</summary>
    public override AxisInfo? Cells(AxisDeclaration axis)
    {
        if (axis.Kind != AxisKind.Energy || Table["bands"] is not { } bands)
        {
            return null;
        }

        var range = EnergyRange.Of(Table) is { Low: > 0 } chosen
            ? chosen
            : throw bands.Error("'bands' divides a range of energies above zero", "Add one, such as energy = \"1:30TeV\".");
        var even = ColumnAxis.Logarithmic(axis.Name, range.Low, range.High, bands.Whole(1, 10_000)).Edges;
        return (energies.Value?.Channels?.Snapped(even, range.Unit) ?? even) is { Count: > 1 } edges
            ? AxisInfo.Line(axis.Name, AxisKind.Energy, edges, range.Unit, logarithmic: true)
            : throw bands.Error($"no channel of the response lies in {range}", "Check the range and its unit.");
    }

    public override string? UnitOf(AxisDeclaration axis) => axis.Kind == AxisKind.Energy ? energies.Value!.Unit
        : Events.Has(axis.Column) ? Events.Unit(axis.Column)
        : null;

    public override Field Counts(IReadOnlyList<AxisInfo> axes) => new(AxisInfo.Product(axes), Binned(axes).Counts.Values);

    public override IEnumerable<Photon>? Photons(IReadOnlyList<AxisInfo> axes, RadialTable psf)
    {
        if (axes[^1] is not { Frame: { } frame, PixelSize: var (height, width) } sky || Math.Abs(height / width - 1) > 0.01)
        {
            return null;
        }

        var (positions, psfs) = (Events.Positions(frame), new PhotonPsfs(psf, sky.Grid is null ? 1 : width));
        var energy = psf.Energy is { Planes: > 1 } nodes ? energies.Value?.In(nodes.Unit) : null;
        return Binned(axes).Bins.Index().Where(binned => binned.Item != EventAxis.Outside).Select(binned =>
        {
            var position = positions[binned.Index];
            var (x, y) = sky.Grid?.ToPixel(position) ?? (position.Lon, position.Lat);
            Inputs.Note(x, y);
            return new Photon(binned.Item, new(x, y), psfs.At(energy?[binned.Index]));
        });
    }

    /// <summary>Events without intervals were observed between the times in their header, or all along their time axis.</summary>
    public override GoodTimes? GoodTimes(IReadOnlyList<AxisInfo> axes) =>
        GoodIn(axes) is { } good ? good.Scaled(Units.Factor(Events.TimeUnit, "s") ?? 1)
        : axes.FirstOrDefault(axis => axis.Kind == AxisKind.Time)?.EdgesIn("s") is { } edges ? new([(edges[0], edges[^1])])
        : null;

    public override IEnumerable<Mask> Masks(IReadOnlyList<AxisInfo> axes) =>
    [
        .. axes[^1].IsOnSky ? Regions.Masks(axes) : [],
        .. Events.Subspace.SkyMasks(axes, Events.PixelGrid, Inputs),
        .. axes.Index().Where(axis => !axis.Item.IsOnSky && axis.Item.Kind != AxisKind.Time).SelectMany(axis =>
            KeptRanges(declarations[axis.Index], axis.Item).Select(ranges =>
                DataSubspace.Within(ranges, axes, axis.Index, $"beyond the list's own cut on {axis.Item.Name}"))),
    ];

    /// <summary>Cuts on the events beside those of the axes, each with what to call those that fail it.</summary>
    protected virtual IEnumerable<(string Reason, bool[] Passed)> Cuts(IReadOnlyList<AxisInfo> axes) =>
        axes[^1].IsOnSky || Regions.IsEmpty ? [] : [("outside the region", InRegion())];

    /// <summary>What it means that no event is left, or few.</summary>
    protected virtual void Judge(BinnedEvents binned, IReadOnlyList<AxisInfo> axes)
    {
        if (binned is { Total: > 0, Kept: 0 })
        {
            var spans = axes.Zip(declarations).Where(axis => !axis.First.IsOnSky).Select(axis =>
                $" The axis '{axis.First.Name}' has {axis.First}, and the events span {Span(Values(axis.Second, axis.First))}.");
            throw new InputException(
                Source, $"no event is left: {binned}", $"Check the ranges, units and coordinates.{string.Concat(spans)}");
        }

        // To map a part of the sky or to select energies is a choice; to lose most photons otherwise is likely a mistake.
        var selected = Table.Peek("energy") is null ? null : declarations.FirstOrDefault(axis => axis.Kind == AxisKind.Energy);
        string[] chosen = ["outside the region", "outside the sky axis", $"outside the {selected?.Column} axis"];
        var lost = binned.Dropped.Where(why => !chosen.Contains(why.Reason)).ToArray();
        if (lost.Sum(why => why.Events) > binned.Kept)
        {
            var reasons = string.Join(" and ", lost.Select(why => $"{why.Events:N0} {why.Reason}"));
            Inputs.Warn($"{Source}: most events are dropped, {reasons}, and {binned.Kept:N0} are used; "
                + "unless that is meant, check the ranges and units of the axes");
        }

        static string Span(double[] values) => values.Where(double.IsFinite).ToArray() is [_, ..] finite
            ? $"{finite.Min():G9} to {finite.Max():G9}"
            : "nothing";
    }

    /// <summary>In the unit of the TIME column.</summary>
    private GoodTimes? GoodIn(IReadOnlyList<AxisInfo> axes)
    {
        if (known?.Axes.SequenceEqual(axes) != true)
        {
            var good = Events.GoodTimesOf(Used, Inputs) ?? (Inputs.Format > 1 ? Events.Span : null);
            known = (axes, good, null);
        }

        return known!.Value.Good;

        bool[] Used() => axes[^1].IsOnSky
            ? [.. AxisOf(declarations[^1], axes[^1]).Locate(Events).Zip(InRegion(), (cell, inside) => cell >= 0 && inside)]
            : InRegion();
    }

    private bool[] InRegion() => Regions.IsEmpty
        ? [.. Enumerable.Repeat(true, Events.Count)]
        : Array.ConvertAll(Events.Positions(SkyFrame.Icrs), position => Regions.Contains(position, SkyFrame.Icrs));

    private BinnedEvents Binned(IReadOnlyList<AxisInfo> axes)
    {
        var good = GoodIn(axes);
        known = known!.Value with { Binned = known.Value.Binned ?? Bin(axes, good) };
        return known.Value.Binned!;
    }

    private BinnedEvents Bin(IReadOnlyList<AxisInfo> axes, GoodTimes? good)
    {
        var binned = BinnedEvents.Of(Events, [.. declarations.Zip(axes, AxisOf)], Cuts(axes), good);
        Inputs.Log($"{Source}: {binned}");
        Judge(binned, axes);
        EventWarnings.OfFrames(Events, axes.FirstOrDefault(axis => axis.Kind == AxisKind.Time), Inputs);
        return binned;
    }

    private EventAxis AxisOf(AxisDeclaration declaration, AxisInfo axis) => axis switch
    {
        { IsOnSky: true, Frame: { } frame } => new SkyAxis(frame, axis.Shape, axis.CellAt),
        { IsOnSky: false, HasCoordinates: true } =>
            new ColumnAxis(declaration.Column, axis.Edges, axis.Unit) { Values = Values(declaration, axis) },
        _ => throw Table["events"]!.Error(
            $"events cannot be binned on the axis '{axis.Name}', which has no coordinates",
            axis.IsOnSky ? "Give it a frame, with nside or with centre, pixel_size and bins." : "Give it from, to and bins."),
    };

    private double[] Values(AxisDeclaration declaration, AxisInfo axis) =>
        declaration.Kind == AxisKind.Energy ? energies.Value!.In(axis.Unit) : Events.Column(declaration.Column, axis.Unit);

    /// <summary>For each cut that the header records on an axis, the ranges that it kept, in the axis's unit.</summary>
    private IEnumerable<IEnumerable<(double Low, double High)>> KeptRanges(AxisDeclaration declaration, AxisInfo axis) =>
        declaration.Kind == AxisKind.Energy ? energies.Value!.KeptRanges(axis.Unit)
        : Events.KeptRanges(declaration.Column, axis.Unit) is { } ranges ? [ranges]
        : [];
}
