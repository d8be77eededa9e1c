namespace D4po.IO;

/// <summary>How a component is seen.</summary>
/// <param name="IsInstrumental">Whether it lives on the bins of the counts, past the PSF and the dispersion.</param>
internal sealed record View(string Component, IReadOnlyList<AxisInfo> Axes, bool IsInstrumental);

/// <summary>
/// Reads the responses of an [[observation]] into an <see cref="Instrument"/>: a flux is blurred on the model's cells, rebinned
/// to the counts' bins, multiplied by the exposure and dispersed in energy. Steps that would change nothing are left out.
/// </summary>
internal sealed class ObservationReader
{
    private readonly ObservedData data;
    private readonly Inputs inputs;
    private readonly List<string> units;
    private readonly AxisInfo[] model;

    /// <summary>The axes of the counts, but with true energy if there is a dispersion.</summary>
    private readonly AxisInfo[] exposed;

    private readonly Psf? psf;
    private readonly Folding? folding;
    private readonly LinearOperator? varyingDispersion;
    private readonly Dictionary<ExposureKey, Exposure> exposures = [];

    /// <param name="units">The units of the exposures read so far, which all observations of a model share.</param>
    public ObservationReader(ObservedData data, IReadOnlyList<AxisInfo> modelAxes, List<string> units, Inputs inputs)
    {
        (this.data, this.units, this.inputs) = (data, units, inputs);
        Axes = data.Axes(modelAxes);
        model = data.SeesSky ? [.. Axes.Select(axis => modelAxes.First(known => known.Name == axis.Name))] : Axes;
        exposed = [.. Axes.Select((axis, index) => index == data.DispersedAxis ? model[index] : axis)];
        foreach (var (own, wanted) in model.Zip(exposed).Where(pair => pair.First != pair.Second))
        {
            inputs.Log($"{data.Source ?? Name}: the model's '{own.Name}' is rebinned from {own} to {wanted}");
        }

        GoodTimes = data.GoodTimes(Axes);
        psf = Table["psf"] is { } blur
            ? new PsfReader(model, Axes, inputs) { Counts = () => data.Counts(Axes) }.Read(blur)
            : Delivery?.Psf(model, Axes);
        varyingDispersion = Table.Peek("dispersion") is null ? Delivery?.VaryingDispersion(exposed, Axes) : null;
        folding = data.SeesSky ? Table.Blamed(() => Folding.Of(model, Axes, data.Dispersion, data.DispersedAxis, inputs)) : null;
    }

    public string Name => data.Name;

    public Setting Table => data.Table;

    public Delivery? Delivery => data.Delivery;

    /// <summary>The axes of the counts.</summary>
    public AxisInfo[] Axes { get; }

    public GoodTimes? GoodTimes { get; }

    private bool Disperses => data.Dispersion is not null;

    /// <summary>In the unit of the model's first exposure that it can be converted to.</summary>
    public Exposure ExposureOf(View view)
    {
        var key = KeyOf(view);
        if (!exposures.TryGetValue(key, out var exposure))
        {
            var axes = key.Instrumental ? Axes : exposed;
            var own = Read(key, axes);
            var converted = units.Select(unit => own.In(unit, AxisInfo.Product(axes)))
                .FirstOrDefault(other => other is not null);
            exposures[key] = exposure = converted ?? own;
            if (exposure.Unit != own.Unit)
            {
                inputs.Log($"{Name}: the exposure is converted from {own.Unit} to {exposure.Unit}");
            }

            units.AddRange(exposure.Unit is { Length: > 0 } unit ? [unit] : []);
        }

        return exposure;
    }

    public Observation Observe(IReadOnlyList<(View View, Component Component)> seen) => Table.Blamed(() =>
    {
        if (!data.SeesSky && seen.FirstOrDefault(part => !part.View.IsInstrumental).View is { } stray)
        {
            throw Table.Error(
                $"a background spectrum cannot see '{stray.Component}', which comes from the sky",
                "List only components with instrumental = true in its 'components'.");
        }

        var background = Table["background"] is { } known
            ? Delivery?.BackgroundFrom(known, Axes) ?? KnownBackground.Read(known, Axes, inputs)
            : Delivery?.Background(Axes) is { } delivered ? inputs.Note(delivered.Map(count => count))
            : null;
        var usable = Usable([.. seen.Select(part => part.View)], background);
        background?.Values.Replace(double.NaN, 0);
        var instruments = seen.Select(part => part.View).DistinctBy(Sharing).ToDictionary(
            Sharing, view => view.IsInstrumental ? Detector(view) : Telescope(view, usable, background));
        var observation = seen.Aggregate(
            Norms.OfBackground(new(Name, usable.Checked()) { KnownBackground = background }, Table, Axes, inputs),
            (sofar, part) => sofar.Seeing(instruments[Sharing(part.View)].ResponseTo(part.Component.Axes), part.Component));

        // Simulated counts have nothing to do with the photons of the file.
        var counted = Table.Peek("simulated") is null ? Delivery : null;
        counted?.Use(Axes, observation.Counts);
        if (inputs.Format > 1 && psf?.Table is { } round && model[^1] == Axes[^1] &&
            counted?.Photons(Axes, round) is { } photons)
        {
            observation = observation.WithPhotons(photons);
        }

        var fromSky = seen.Where(part => !part.View.IsInstrumental).Select(part => part.Component);
        return Axes[^1].IsOnSky
            ? InstrumentFreedom.Apply(observation, seen, Table, Axes, inputs)
            : Norms.Calibrated(observation, fromSky, Table, inputs);

        (ExposureKey, string) Sharing(View view) =>
            (KeyOf(view), view.IsInstrumental ? string.Join(';', view.Axes.Select(axis => $"{axis.Name}: {axis}")) : "");
    });

    /// <summary>Along time a flux is a rate.</summary>
    private static Instrument Rebinned(Instrument instrument, AxisInfo from, AxisInfo to) => from == to
        ? instrument
        : instrument.Rebinning(from.Name, from.Kind == AxisKind.Time ? Overlaps.Average(from, to) : Overlaps.Rebin(from, to));

    private static Instrument Exposed(Instrument instrument, Field? exposure) =>
        exposure is null ? instrument : instrument.Exposing(exposure);

    /// <summary>
    /// A file of exposure is given at true energies, which an instrumental component under a dispersion does not have.
    /// </summary>
    private ExposureKey KeyOf(View view)
    {
        var shared = Table["exposure"];
        return new(
            Table["exposure_of"]?[view.Component]
            ?? (view.IsInstrumental && Disperses && shared?.Value is string ? null : shared),
            view.IsInstrumental);
    }

    private Exposure Read(ExposureKey key, IReadOnlyList<AxisInfo> axes)
    {
        var area = key.Instrumental ? null : data.Dispersion?.Unit;
        return (key.Setting is null ? Delivery?.Exposure(axes, key.Instrumental) : null)?.Delivered(area, inputs)
            ?? Exposure.Read(key.Setting, axes, GoodTimes, Delivery?.LiveShare ?? 1, area, inputs);
    }

    private Field? Efficiency(View view) =>
        Delivery?.Efficiency(Axes, view.IsInstrumental) is { } values && values.Values.ContainsAnyExcept(1) ? values : null;

    /// <summary>For a component on the bins of the counts, which may be those of another observation.</summary>
    private Instrument Detector(View view)
    {
        AxisInfo[] own = [.. Axes.Select(axis => view.Axes.FirstOrDefault(known => known.Name == axis.Name) ?? axis)];
        var instrument = own.Zip(Axes).Aggregate(
            new Instrument(own.Select(axis => axis.Axis)), (sofar, axis) => Rebinned(sofar, axis.First, axis.Second));
        return Exposed(Exposed(instrument, ExposureOf(view).Values), Efficiency(view) is { } values ? inputs.Note(values) : null);
    }

    private Instrument Telescope(View view, UsableCounts usable, Field? background)
    {
        var (exposure, efficiency) = (ExposureOf(view).Values, Efficiency(view));
        var folded = varyingDispersion is null
            ? folding?.Fit(usable.Counts, background, efficiency, exposure, WithinBands(view))
            : null;
        usable.Drop(folded?.Explained);
        exposure = folded?.Exposure ?? exposure;

        var instrument = new Instrument(model.Select(axis => axis.Axis));
        var early = Delivery is { ExposesBeforePsf: true } && psf is { IsMeasured: false } && model.SequenceEqual(exposed);
        instrument = Exposed(instrument, early ? exposure : null);
        instrument = psf is { IsMeasured: false } ? Blurred(instrument, model) : instrument;
        foreach (var (from, to) in model.Zip(exposed))
        {
            instrument = from != to && from.Name == folding?.Axis
                ? instrument.Rebinning(from.Name, folded!.Matrix)
                : Rebinned(instrument, from, to);
        }

        instrument = Exposed(instrument, early ? null : exposure);
        instrument = varyingDispersion is not null ? instrument.Then(varyingDispersion)
            : Disperses ? instrument.Dispersing(folding!.Axis, folded!.Matrix)
            : instrument;
        instrument = Exposed(instrument, efficiency is null ? null : inputs.Note(efficiency));
        return psf is { IsMeasured: true } ? Blurred(instrument, Axes) : instrument;
    }

    private Instrument Blurred(Instrument instrument, AxisInfo[] axes) => instrument.Blurring(
        own => psf!.On([.. own.Select(axis => axes.First(known => known.Name == axis.Name))]),
        [.. psf!.Over.Select(axis => axis.Name)], psf.Bands is null ? [] : [psf.Bands.Name]);

    /// <summary>The exposure on narrower energy bands; null if the files say no more there than on the wide ones.</summary>
    private (AxisInfo Bands, Field Values)? WithinBands(View view)
    {
        var (key, exposure) = (KeyOf(view), ExposureOf(view));
        var tabulated = key.Setting is { Value: string } file ? inputs.Map(file).Energy : null;
        if (exposure.Values is null || (key.Setting is not null && tabulated is null)
            || folding?.NarrowBands(tabulated) is not { } bands)
        {
            return null;
        }

        AxisInfo[] axes = [.. exposed.Select(axis => axis.Name == bands.Name ? bands : axis)];
        var narrow = inputs.Unrecorded(() => Read(key, axes));
        return (narrow.In(exposure.Unit ?? "", AxisInfo.Product(axes)) ?? narrow).Values is { } values ? (bands, values) : null;
    }

    /// <summary>The counts, with NaN in every bin that says nothing about the model.</summary>
    private UsableCounts Usable(View[] views, Field? background)
    {
        var usable = new UsableCounts(data.Counts(Axes), data.Source ?? Name, inputs);
        var domain = usable.Counts.Domain;
        foreach (var mask in data.Masks(Axes))
        {
            usable.Drop(mask);
        }

        usable.Drop(new(
            views.DistinctBy(KeyOf).Select(Reach).Aggregate((a, b) => a + b),
            Disperses ? "of zero exposure to the model's energies" : "of zero exposure"));
        if (background is not null)
        {
            usable.Drop(new(background.Map(value => double.IsNaN(value) ? 0 : 1), "where the background is unknown"));
        }

        foreach (var (index, axis) in Axes.Index())
        {
            var spread = new Broadcast(domain, index);
            if (axis.LeavesTheSphere())
            {
                usable.Drop(
                    new(spread * Field.From(axis.Space, cell => axis.Direction(cell).IsValid ? 1 : 0), "off the projection"));
            }

            if (exposed[index] != model[index] && axis != model[index].Unrefined)
            {
                usable.Drop(new(spread * Overlaps.Covered(axis, model[index]), $"outside the model's '{axis.Name}'"));
            }
        }

        return usable;

        Field Reach(View view)
        {
            var dispersed = Disperses && !view.IsInstrumental;
            var reach = ExposureOf(view).Values ?? Field.Constant(dispersed ? AxisInfo.Product(exposed) : domain, 1);
            reach = dispersed ? (varyingDispersion ?? folding!.Even.On(reach.Domain, data.DispersedAxis)) * reach : reach;
            return Efficiency(view) is { } efficiency ? reach * efficiency : reach;
        }
    }

    private readonly record struct ExposureKey(Setting? Setting, bool Instrumental);
}
