namespace D4po.IO;

/// <summary>Photons, one to a row, from a FITS table or a text table with named columns. Names match in any case.</summary>
internal sealed class EventList
{
    public const string Time = "TIME";

    private static readonly (string Lon, string Lat, bool Galactic)[] SkyColumns =
        [("L", "B", true), ("GLON", "GLAT", true), ("RA", "DEC", false), ("RAJ2000", "DEJ2000", false)];

    private readonly Func<int, double[]> read;
    private readonly Lazy<PixelList?> pixels;
    private readonly Lazy<EventTypes?> types;
    private readonly FitsHdu? hdu;

    /// <summary>The columns that its types have asked for, so that each is decoded once for all of them.</summary>
    private readonly Dictionary<int, double[]> decoded = [];

    /// <summary>What is added to all times to count them from another list's epoch, in the unit of the TIME column.</summary>
    private double shift;

    private EventList(
        FitsHeader header, int count, IReadOnlyList<(string Name, string? Unit)> columns, Func<int, double[]> read,
        FitsHdu? hdu = null)
    {
        (Header, Count, Columns, this.read, this.hdu, Subspace) = (header, count, columns, read, hdu, new(header));
        pixels = new(() => PixelList.Of(header, [.. columns.Select(column => column.Name)]));
        types = new(() => EventTypes.Of(this, hdu?.ReadTable()));
        Whole = this;
    }

    /// <summary>The list as it was read, before a type was chosen.</summary>
    public EventList Whole { get; private init; }

    /// <summary>Which events of <see cref="Whole"/> these are; null for all.</summary>
    public TypeChoice? Type { get; private init; }

    /// <summary>Those of <see cref="Whole"/>; null if it has no column of types.</summary>
    public EventTypes? Types => Whole.types.Value;

    /// <summary>Its own cards, and then those of the primary HDU. Empty for a text table.</summary>
    public FitsHeader Header { get; }

    /// <summary>Null for a text table.</summary>
    public FitsFile? File => hdu?.File;

    public string Source => Header.Source;

    public int Count { get; }

    public IReadOnlyList<(string Name, string? Unit)> Columns { get; }

    public DataSubspace Subspace { get; }

    /// <summary>In the unit of the TIME column; null if the file has none.</summary>
    public GoodTimes? GoodTimes => GoodTimesOf(null, null);

    /// <summary>From TSTART to TSTOP, in the unit of the TIME column; null if the header lacks them.</summary>
    public GoodTimes? Span => Header.Number("TSTART") is { } start && Header.Number("TSTOP") is { } stop && stop > start
        ? new GoodTimes([(start, stop)]).Scaled(Units.Factor(Header.Text("TIMEUNIT") ?? "s", TimeUnit) ?? 1)
            .Shifted(GoodTimes.TimeZero(Header) + shift)
        : null;

    public string TimeUnit => (Has(Time) ? Unit(Time) : null) ?? "s";

    /// <summary>The modified Julian date from which the file counts its times, if it says.</summary>
    public double? Epoch => GoodTimes.Epoch(Header);

    /// <summary>The sky pixels of an X-ray list, if it has any.</summary>
    public SkyGrid? PixelGrid => pixels.Value?.Grid;

    public bool HasPositions => SkyColumns.Any(pair => Has(pair.Lon) && Has(pair.Lat)) || PixelGrid is not null;

    public static bool IsIn(FitsHdu hdu) =>
        hdu.Kind == HduKind.Table && (hdu.IsNamed("EVENTS") || hdu.Header.Code("HDUCLAS1") is "EVENTS" or "EVENT");

    public static EventList Read(string path) => Read(DataFile.Open(path));

    public static EventList Read(DataFile file) => file.Fits is { } fits ? Read(TableIn(fits))
        : NumpyFile.IsNumpy(file.Bytes)
            ? throw new InputException(file.Path, "a NumPy array has no named columns", "Save the events as FITS or CSV.")
        : Read(TextTable.Read(file.Bytes));

    /// <summary>The selected HDU, else EVENTS, else the only table that is not a GTI.</summary>
    public static FitsHdu TableIn(FitsFile fits)
    {
        var tables = fits.Hdus.Where(hdu => hdu.Kind == HduKind.Table && !GoodTimes.IsIn(hdu)).ToArray();
        return fits.Selected ?? tables.FirstOrDefault(IsIn) ?? (tables is [var only] ? only : fits["EVENTS"]);
    }

    public static EventList Read(FitsHdu hdu)
    {
        var table = hdu.ReadTable();
        var header = new FitsHeader([.. hdu.Header, .. hdu.File.Hdus[0].Header.Where(IsInherited)], hdu.Source);
        return new(
            header, table.Rows, [.. table.Columns.Select(column => (column.Name, UnitOf(column)))],
            index => table.Scalars(table.Columns[index].Name), hdu);

        // EPIC's PI is in eV, although older lists call its unit CHAN.
        string? UnitOf(FitsColumn column) =>
            Same(column.Name, "PI") && header.Code("TELESCOP") == "XMM" && header.Code("INSTRUME") is ['E', ..] ? "eV"
            : IsTime(column.Name) ? column.Unit ?? header.Text("TIMEUNIT")
            : column.Unit ?? (Same(column.Name, "ENERGY") ? header.Text("EUNIT") : null);

        static bool IsInherited(FitsCard card) => card.Keyword is "TELESCOP" or "INSTRUME" or "OBS_ID"
            || card.Keyword.StartsWith("MJDREF", StringComparison.Ordinal);
    }

    public static EventList Read(TextTable table) => new(
        new([], table.Path), table.Rows,
        table.Labels ?? throw new InputException(
            table.Path, $"no line above the data names its {table.Width} columns", "Add one, such as TIME,ENERGY,RA,DEC."),
        table.Column);

    /// <inheritdoc cref="GoodTimeTables.For"/>
    public GoodTimes? GoodTimesOf(Func<bool[]>? used, Inputs? inputs) =>
        hdu is null ? null : new GoodTimeTables(this, hdu).For(used, inputs)?.Shifted(shift);

    /// <summary>The same events with their times counted from another epoch, if both are known.</summary>
    public EventList CountedFrom(double? epoch, Inputs inputs)
    {
        var offset = (Epoch - epoch) * Units.Factor("d", TimeUnit) ?? 0;
        if (offset != 0)
        {
            inputs.Log($"{Source}: {offset:G12} {TimeUnit} are added to its times, to count from MJD {epoch}");
        }

        return new(Header, Count, Columns, read, hdu) { shift = offset, Whole = Whole, Type = Type };
    }

    /// <summary>The events of <see cref="Whole"/> that have the type which a setting names.</summary>
    public EventList OfType(Setting setting)
    {
        var type = TypeChoice.Of(setting, Whole);
        return new(Header, type.Rows.Length, Columns, Picked, hdu) { shift = shift, Whole = Whole, Type = type };

        double[] Picked(int column)
        {
            var all = Whole.decoded.TryGetValue(column, out var known) ? known : Whole.decoded[column] = Whole.read(column);
            return Array.ConvertAll(type.Rows, row => all[row]);
        }
    }

    /// <summary>The ranges to which the header says that a column was cut; null if it was not.</summary>
    public (double Low, double High)[]? KeptRanges(string column, string? unit)
    {
        if (!Has(column) || Subspace.RangesOf(column) is not var (ranges, own))
        {
            return null;
        }

        // A range of whole numbers holds its last one.
        var factor = Units.Factor(own, unit) ?? FactorTo(column, unit);
        var margin = hdu?.ReadTable()[column].Format.IsInteger == true && !Units.IsEnergy(Unit(column)) ? 1 : 0;
        return [.. ranges.Select(range => (factor * (range.Low - margin / 2.0), factor * (range.High + margin)))];
    }

    public bool Has(string column) => Columns.Any(known => Same(known.Name, column));

    public string? Unit(string column) => Columns[IndexOf(column)].Unit;

    /// <summary>
    /// A column's values, NaN where undefined; converted if both it and the caller name a unit. TIME includes TIMEZERO.
    /// </summary>
    public double[] Column(string name, string? unit = null)
    {
        var (zero, factor) = (IsTime(name) ? GoodTimes.TimeZero(Header) + shift : 0, FactorTo(name, unit));
        var values = read(IndexOf(name));
        foreach (ref var value in values.AsSpan())
        {
            value = (value + zero) * factor;
        }

        return values;
    }

    /// <summary>What takes a column's values to the unit; 1 if either unit is not given.</summary>
    public double FactorTo(string column, string? unit) => Unit(column) is not { } own || unit is null || Same(own, unit)
        ? 1
        : Units.Factor(own, unit) ?? throw new InputException(
            Source, $"column {column} is in '{own}', which cannot be converted to '{unit}'",
            "Give the axis in the column's unit.");

    /// <summary>
    /// Directions, from columns in this frame if there are any, else converted from the other or from X-ray sky pixels.
    /// </summary>
    public SkyPosition[] Positions(SkyFrame frame)
    {
        var (lon, lat, galactic) = SkyColumns.Where(pair => Has(pair.Lon) && Has(pair.Lat))
            .OrderBy(pair => pair.Galactic != (frame == SkyFrame.Galactic)).FirstOrDefault();
        if (lon is not null)
        {
            var own = galactic ? SkyFrame.Galactic : SkyFrames.Equatorial(Header);
            var positions = Column(lon, "deg").Zip(Column(lat, "deg"), (along, up) => new SkyPosition(along, up));
            return [.. positions.Select(position => position.IsValid ? position.Convert(own, frame) : SkyPosition.Nowhere)];
        }

        var (x, y, grid) = pixels.Value ?? throw new InputException(
            Source, "the events have no sky positions", $"Columns RA and DEC, or L and B, are needed; there are {Names()}.");
        return [.. read(x).Zip(read(y), (column, row) => grid.ToSky(column - 1, row - 1).Convert(grid.Frame, frame))];
    }

    private int IndexOf(string column) => Columns.Index().Where(known => Same(known.Item.Name, column)).ToArray() switch
    {
        [var only] => only.Index,
        [] => throw new InputException(Source, $"there is no column {column}", $"The events have {Names()}."),
        _ => throw new InputException(Source, $"several columns are named {column}", "Rename all but one."),
    };

    private string Names() => InputException.Excerpt(string.Join(", ", Columns.Select(column => column.Name)), 500);

    private static bool IsTime(string column) => Same(column, Time);

    private static bool Same(string a, string b) => a.Equals(b, StringComparison.OrdinalIgnoreCase);
}
