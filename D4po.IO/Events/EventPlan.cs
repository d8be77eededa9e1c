namespace D4po.IO;

/// <summary>
/// The default model for event lists without responses of their own, such as Fermi's and those of X-ray missions.
/// </summary>
internal sealed class EventPlan(IReadOnlyList<(EventList Events, string File)> lists, EventOptions options, Inputs inputs)
{
    /// <summary>Bands to a decade: few on the sphere, where each is costly, and more where a response resolves them.</summary>
    private const double OnSphere = 2.5, Usual = 4, WithResponse = 6;

    /// <summary>Ranges that are taken from the photons may leave out this share of them at either end, as strays.</summary>
    private const double Strays = 1e-4;

    /// <summary>What each list is divided into: the chosen types, or else one part with all events.</summary>
    private readonly Part[] parts = options.Types is []
        ? [new(null, options.Exposure, options.Psf)]
        : [.. options.Types.Select(type => new Part(type.Name, type.Exposure ?? options.Exposure, type.Psf ?? options.Psf))];

    private EventList First => lists[0].Events;

    private string File => lists[0].File;

    /// <summary>An exposure may also be a number.</summary>
    private string[] ExposureFiles => [.. parts.Select(part => part.Exposure).OfType<string>().Where(IsFile)];

    public static Setting Describe(IReadOnlyList<string> files, EventOptions options, Inputs inputs)
    {
        if (files.GroupBy(Path.GetFullPath).FirstOrDefault(same => same.Count() > 1) is { } twice)
        {
            throw new InputException(twice.First(), "it is given twice, which would count its photons twice", "Give it once.");
        }

        var lists = files.Select(file => (Events: inputs.Events(file), File: file)).ToArray();
        var named = options.Types.Select(type => type.Exposure).Append(options.Exposure).OfType<string>()
            .FirstOrDefault(path => IsFile(path) && ResponseFinder.HoldsResponses(inputs.Open(path).Fits));
        var runs = lists.Select(list => (list, Responses: named ?? ResponseFinder.IndexBeside(list.Events))).Select(part => (
            Run: CherenkovRun.Of(part.list.Events, part.Responses is { } file ? [inputs.Open(file)] : [], inputs)!,
            part.list.File,
            part.Responses)).ToArray();
        if (runs.All(part => part.Run is null) && named is null)
        {
            return new EventPlan(lists, options, inputs).Describe();
        }

        if (options.Types is not [])
        {
            throw new InputException(files[0], "the types of a Cherenkov run can be chosen only in a model file",
                $"Give each type an observation with its '{TypeChoice.Key}' and its 'responses'.");
        }

        return runs.FirstOrDefault(part => part.Run is null).File is { } bare
                ? throw new InputException(bare, "no effective area is found for this run",
                    "Give the file of its responses as the exposure.")
            : (options.Rmf ?? options.Arf ?? (named is null ? options.Exposure : null)) is { } extra
                ? throw new InputException(extra, "these runs bring their own exposure and dispersion",
                    "Leave this out, or write a model file.")
            : new RunPlan(runs, options, inputs).Describe();
    }

    /// <summary>The range of the values, without strays.</summary>
    public static (double Low, double High) Span(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Where(double.IsFinite).Order()];
        var skipped = (int)(Strays * sorted.Length);
        return sorted is [] ? (double.NaN, double.NaN) : (sorted[skipped], sorted[^(skipped + 1)]);
    }

    private static bool IsFile(string exposure) => FitsCard.ParseReal(exposure) is null;

    private Setting Describe()
    {
        if (ExposureFiles.GroupBy(file => file).FirstOrDefault(same => same.Count() > 1) is { } shared)
        {
            throw new InputException(shared.First(),
                "one exposure cannot serve several types of event, as each would be given all of it",
                "Give an exposure for each type, in the order of the types.");
        }

        if (lists.Count > 1 && ExposureFiles is [var exposure, ..])
        {
            throw new InputException(exposure,
                "one exposure cannot serve several lists, as each would be given all of it",
                "Merge the lists (with gtselect or dmmerge), or write a model file with an exposure for each.");
        }

        var unexposed = parts.All(part => part.Exposure is null);
        if (!unexposed && parts.Any(part => part.Exposure is null))
        {
            throw new InputException(File, "only some of its types of event have an exposure", "Give one for each.");
        }

        if (First.Header.Contains("RA_PNT") && First.Header.Code("HDUCLASS") == "GADF" && unexposed)
        {
            inputs.Warn($"{First.Source}: no responses are found for this run; give their file or index as the exposure");
        }
        else if (unexposed && options is { Arf: null, Rmf: null })
        {
            inputs.Log($"{First.Source}: without an exposure or an area, fluxes are counts, per second if the time is known");
        }

        var energies = EventEnergies.Of(First, EnergyAxis.Name, options.Rmf is { } rmf ? inputs.Open(rmf).Fits : null, inputs);
        var range = RangeOf(energies);
        var field = First.HasPositions
            ? new FieldFinder([.. lists.Select(list => list.Events)], options, inputs).Find(ExposureFiles is [])
            : null;
        var perDecade = field is { Size: null } ? OnSphere : options.Rmf is null ? Usual : WithResponse;
        var bands = range is null ? 1 : (int)Math.Clamp(Math.Round(perDecade * Math.Log10(range.High / range.Low)), 1, 100);
        var pixel = options.PixelSize ?? parts.Min(part => PixelSize(part.Psf, range));
        var observed = lists.SelectMany(list => parts, (list, part) => (list.Events, list.File, Part: part)).ToArray();
        int? located = parts.Any(part => RadialPsf(part.Psf) is null) ? null : observed.Sum(one =>
            one.Part.TypeValue is { } type ? one.Events.OfType(new(TypeChoice.Key, type, File)).Count : one.Events.Count);
        var last = field is not var (centre, frame, size) ? Times()
            : size is null ? SkyPlan.Sphere(File, pixel, bands, located, options, inputs)
            : SkyPlan.Flat(File, centre, frame, size.Value, pixel, options, inputs,
                frame == SkyFrame.Galactic ? null : First.PixelGrid);
        Setting[] axes = range is null ? [last]
            : options.Rmf is null ? [DefaultModel.Bands(File, range.Low, range.High, bands, range.Unit), last]
            : [Setting.Table("axis", File, ("name", "energy", "true"), ("per_decade", perDecade, null)), last];
        var names = DefaultModel.DistinctNames([.. observed.Select(one => one.Part.Name)]);
        return DefaultModel.Describe(File, axes, [.. observed.Zip(names, (one, name) => Setting.Table(
            "observation", File, ("name", observed.Length > 1 ? name : null, null), ("events", one.File, null),
            (TypeChoice.Key, one.Part.TypeValue, null),
            ("exposure", one.Part.Exposure ?? (options.Rmf is null ? options.Arf : null), null), ("psf", one.Part.Psf, null),
            ("dispersion", options.Rmf, null), ("arf", options.Rmf is null ? null : options.Arf, null),
            ("energy", range?.ToString(), "measured"), ("bands", options.Rmf is null ? null : (double)bands, null)))]);
    }

    /// <summary>
    /// The selected energies, else those of the header's cut, else those of the photons; null if they have none.
    /// </summary>
    private EnergyRange? RangeOf(EventEnergies energies)
    {
        if (!energies.AreKnown || energies.Unit is not { } unit)
        {
            if (options.Selection.Energy is not null || options.Rmf is not null || options.Arf is not null)
            {
                throw new InputException(First.Source, "the events have no energies with a unit",
                    "Give the RMF for their channels, or name the unit of the column ENERGY.");
            }

            inputs.Log($"{First.Source}: the events have no energies with a unit, and make one band; channels need an RMF");
            return null;
        }

        if (options.Selection.Energy is { Low: > 0 } chosen)
        {
            return chosen;
        }

        var (low, high) = Span(energies.In(unit).Where(energy => energy > 0));
        var cuts = energies.KeptRanges(unit).Select(ranges => new GoodTimes(ranges).Intervals.ToArray())
            .Where(ranges => ranges.Length > 0).Select(ranges => (Low: ranges[0].Start, High: ranges[^1].Stop)).ToList();

        // Some missions record a cut that is far wider than any photon.
        var recorded = cuts.FindAll(cut => cut.Low > low / 2).DefaultIfEmpty().MaxBy(cut => cut.Low);
        (low, high) = recorded.Low > 0 && recorded.High < 100 * high
            ? recorded
            : (SkyPlan.Rounded(low, 2), SkyPlan.Rounded(high, 2));
        cuts.AddRange(energies.Channels?.Bands.In(unit).Values is [var first, .., var final] ? [(first, final)] : []);
        cuts.AddRange(ExposureFiles.Select(file => inputs.Map(file).Energy)
            .Concat(parts.Select(part => RadialPsf(part.Psf)?.Energy)).Where(own => own?.Planes > 1)
            .Select(own => own!.In(unit).Values).Select(own => (own[0], own[^1])));
        cuts.AddRange(options.Selection.Energy is { } upper ? [upper.In(unit)] : []);
        (low, high) = (cuts.Select(cut => cut.Low).Append(low).Max(), cuts.Select(cut => cut.High).Append(high).Min());
        var range = high > low
            ? new EnergyRange(low, high, unit)
            : throw new InputException(First.Source, "the events span no range of energies", "Give the range.");
        inputs.Log($"{First.Source}: the energies {range} are used, which "
            + $"{(recorded.Low > 0 ? "the cut in its header" : "its photons")} and the responses all cover");
        return range;
    }

    private RadialTable? RadialPsf(string? path)
    {
        var fits = path is null ? null : inputs.Open(path).Fits;
        return RadialTable.OfMission(fits)
            ?? ((fits?.Selected ?? fits?.Find("PSF")) is { } hdu && ResponseMap.Of(hdu) is { } map
                ? RadialTable.OfPixel(map, map.NearestTo(null))
                : null);
    }

    /// <summary>What suits the PSF at the lowest energy, where most photons are; null if that is not known.</summary>
    private double? PixelSize(string? path, EnergyRange? range)
    {
        if (path is null)
        {
            return null;
        }

        return RadialPsf(path) is { } table
            ? SkyPlan.PixelFor(table, table.Energy is { } nodes && range is not null
                ? BandWeights.Between(nodes.Centres, Math.Sqrt(2) * range.In(nodes.Unit).Low)
                : default)
            : inputs.Map(path).Sky?.Grid?.PixelSize.X ?? throw new InputException(
                path, "this image of the PSF does not say how large its pixels are", "Give them as the pixel size of the map.");
    }

    /// <summary>Events without positions make a light curve, with about as many bins as each has photons.</summary>
    private Setting Times()
    {
        if (!First.Has(EventList.Time) || parts.Any(part => part.Psf is not null)
            || options is { Centre: not null } or { Width: not null } or { PixelSize: not null })
        {
            throw new InputException(First.Source, "the events have no sky positions",
                "Columns RA and DEC, or L and B, are needed.");
        }

        var spans = lists.Select(list => list.Events.CountedFrom(First.Epoch, inputs)).Select(events =>
            (events.GoodTimes ?? events.Span)?.Intervals.ToArray() is [var first, ..] all
                ? (Low: first.Start, High: all[^1].Stop)
                : Span(events.Column(EventList.Time))).ToArray();
        var bins = Math.Clamp(Math.Round(Math.Sqrt(lists.Sum(list => list.Events.Count))), 4, 2048);
        inputs.Log($"{First.Source}: the events have no sky positions, and make a light curve of {bins} bins");
        return spans.Max(span => span.High) > spans.Min(span => span.Low)
            ? Setting.Table(
                "axis", File, ("name", "time", null), ("from", spans.Min(span => span.Low), null),
                ("to", spans.Max(span => span.High), null), ("bins", bins, null), ("unit", First.TimeUnit, null))
            : throw new InputException(First.Source, "the events span no time", "Check the list.");
    }

    /// <param name="Type">Null for all events.</param>
    private sealed record Part(string? Type, string? Exposure, string? Psf)
    {
        /// <summary>The type as a model file holds it.</summary>
        public object? TypeValue => Type is not null && FitsCard.ParseReal(Type) is { } number ? number : Type;

        /// <summary>For its observation.</summary>
        public string Name => Type is null ? "data" : Type is [var first, ..] && char.IsAsciiLetter(first) ? Type : $"type{Type}";
    }
}
