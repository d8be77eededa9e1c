namespace D4po.IO;

/// <summary>Photons, one to a row, from a FITS table or a text table with named columns. Names match in any case.</summary>
internal sealed class EventList
{
    public const string Time = "TIME";

    private static readonly (string Lon, string Lat, bool Galactic)[] SkyColumns =
        [("L", "B", true), ("GLON", "GLAT", true), ("RA", "DEC", false), ("RAJ2000", "DEJ2000", false)];

    private readonly Func<int, double[]> read;
    private readonly FitsHeader header;

    private EventList(
        FitsHeader header, int count, IReadOnlyList<(string Name, string? Unit)> columns, Func<int, double[]> read) =>
        (this.header, Count, Columns, this.read) = (header, count, columns, read);

    public string Source => header.Source;

    public int Count { get; }

    public IReadOnlyList<(string Name, string? Unit)> Columns { get; }

    /// <summary>In the unit of the TIME column; null if the file has none.</summary>
    public GoodTimes? GoodTimes { get; private set; }

    public static bool IsIn(FitsHdu hdu) =>
        hdu.Kind == HduKind.Table && (hdu.IsNamed("EVENTS") || hdu.Header.Code("HDUCLAS1") is "EVENTS" or "EVENT");

    public static EventList Read(string path) => Read(DataFile.Open(path));

    /// <summary>From FITS, takes the selected HDU, else EVENTS, else the only table that is not a GTI.</summary>
    public static EventList Read(DataFile file)
    {
        if (file.Fits is not { } fits)
        {
            return NumpyFile.IsNumpy(file.Bytes)
                ? throw new InputException(file.Path, "a NumPy array has no named columns", "Save the events as FITS or CSV.")
                : Read(TextTable.Read(file.Bytes));
        }

        var tables = fits.Hdus.Where(hdu => hdu.Kind == HduKind.Table && !GoodTimes.IsIn(hdu)).ToArray();
        return Read(fits.Selected ?? tables.FirstOrDefault(IsIn) ?? (tables is [var only] ? only : fits["EVENTS"]));
    }

    public static EventList Read(FitsHdu hdu)
    {
        var table = hdu.ReadTable();
        var columns = table.Columns.Select(
            column => (column.Name, column.Unit ?? (IsTime(column.Name) ? hdu.Header.Text("TIMEUNIT") : null)));
        var events = new EventList(
            new(hdu.Header, hdu.Source), table.Rows, [.. columns], index => table.Scalars(table.Columns[index].Name));
        var intervals = hdu.File.Hdus.Where(GoodTimes.IsIn).ToArray();
        events.GoodTimes = intervals is []
            ? null
            : GoodTimes.Read(intervals, (events.Has(Time) ? events.Unit(Time) : null) ?? "s");
        return events;
    }

    public static EventList Read(TextTable table) => new(
        new([], table.Path), table.Rows,
        table.Labels ?? throw new InputException(
            table.Path, $"no line above the data names its {table.Width} columns", "Add one, such as TIME,ENERGY,RA,DEC."),
        table.Column);

    public bool Has(string column) => Columns.Any(known => Same(known.Name, column));

    public string? Unit(string column) => Columns[IndexOf(column)].Unit;

    /// <summary>
    /// A column's values, NaN where undefined; converted if both it and the caller name a unit. TIME includes TIMEZERO.
    /// </summary>
    public double[] Column(string name, string? unit = null)
    {
        var (zero, factor) = (IsTime(name) ? GoodTimes.TimeZero(header) : 0, FactorTo(name, unit));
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
            var own = galactic ? SkyFrame.Galactic : SkyFrames.Equatorial(header);
            var positions = Column(lon, "deg").Zip(Column(lat, "deg"), (x, y) => new SkyPosition(x, y));
            return [.. positions.Select(position => position.IsValid ? position.Convert(own, frame) : SkyPosition.Nowhere)];
        }

        var pixels = PixelGrid() ?? throw new InputException(
            Source, "the events have no sky positions", $"Columns RA and DEC, or L and B, are needed; there are {Names()}.");
        return [.. Column("X").Zip(Column("Y"), (x, y) => pixels.ToSky(x - 1, y - 1).Convert(pixels.Frame, frame))];
    }

    /// <summary>The coordinates of the columns X and Y, whose keywords mirror those of an image's axes.</summary>
    private SkyGrid? PixelGrid()
    {
        if (!Has("X") || !Has("Y"))
        {
            return null;
        }

        (string Column, string Image)[] keywords =
        [
            ("TCTYP", "CTYPE"), ("TCRPX", "CRPIX"), ("TCRVL", "CRVAL"),
            ("TCDLT", "CDELT"), ("TCUNI", "CUNIT"), ("TCROT", "CROTA"),
        ];
        var cards =
            from axis in new[] { (Number: 1, Column: IndexOf("X") + 1), (Number: 2, Column: IndexOf("Y") + 1) }
            from keyword in keywords
            select new FitsCard(keyword.Image + axis.Number, header.Text(keyword.Column + axis.Column));
        return SkyGrid.FromHeader(new([.. cards, .. header], Source), 1, 1);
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
