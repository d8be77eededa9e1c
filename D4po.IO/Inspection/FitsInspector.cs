namespace D4po.IO;

/// <summary>Describes the HDUs of a FITS file by running the readers on them.</summary>
internal static class FitsInspector
{
    public const int ListedColumns = 40;

    private static readonly string[] DatasetParts = ["COUNTS", "EXPOSURE", "BACKGROUND", "PSF", "EDISP", "MASK_SAFE", "MASK_FIT"];

    public static void Describe(Description text, FitsFile file)
    {
        text.Attempt("read as", () => text.Line("read as", Purpose(file)));
        foreach (var hdu in file.Selected is { } selected ? [selected] : file.Hdus)
        {
            var title = $"[{hdu.Index}] {hdu.Name}".TrimEnd();
            text.Heading(hdu.Kind switch
            {
                HduKind.Empty => $"{title}: no data",
                HduKind.Image =>
                    $"{title}: image" + (hdu.IsCompressed ? $", tile-compressed ({hdu.Header.Code("ZCMPTYPE")})" : ""),
                HduKind.Table => $"{title}: {(hdu.Header.Code("XTENSION") == "TABLE" ? "ASCII" : "binary")} table",
                _ => $"{title}: random groups, a compressed table or another kind of data that is not read",
            });
            if (hdu.Kind == HduKind.Image)
            {
                text.Attempt("data", () => DescribeImage(text, hdu));
            }
            else if (hdu.Kind == HduKind.Table)
            {
                text.Attempt("data", () => DescribeTable(text, hdu));
            }
        }
    }

    private static string Purpose(FitsFile file)
    {
        if (file.Selected is null && file.Find("COUNTS_BANDS") is not null && file.Find("EXPOSURE") is not null)
        {
            return $"a Gammapy map dataset with {string.Join(", ", DatasetParts.Where(part => file.Find(part) is not null))}";
        }

        var hdus = file.Selected is { } selected ? [selected] : file.Hdus;

        // Missions put images of the region, or placeholders, before the table that a file is for.
        return hdus.Where(hdu => Role(hdu) is not null).OrderBy(hdu => !IsMain(hdu)).FirstOrDefault() is { } first
            ? $"{Role(first)}, from [{first.Label}]"
            : "an event list, if a table here has one photon in each row; otherwise nothing";
    }

    private static bool IsMain(FitsHdu hdu) => EventList.IsIn(hdu) || OgipSpectrum.IsIn(hdu) || RedistributionMatrix.IsIn(hdu);

    private static string? Role(FitsHdu hdu) => hdu switch
    {
        { Kind: HduKind.Image } when hdu.Header.Code("AXCOLS1")?.StartsWith("RAD", StringComparison.Ordinal) == true =>
            "a PSF given as radial profiles across the field",
        { Kind: HduKind.Image } => "an image of counts, exposure or a PSF",
        _ when HealpixTable.IsIn(hdu) => "a HEALPix map of counts or exposure",
        _ when EventList.IsIn(hdu) => "an event list",
        _ when OgipSpectrum.IsIn(hdu) => "an OGIP spectrum of counts",
        _ when CurveColumns.IsIn(hdu) => "a light curve",
        _ when GammapyBands.IsRegionMap(hdu) => "a Gammapy map of one region",
        _ when hdu.HasColumns("ENERG_LO") && RunResponse(hdu) is { } response => response,
        _ when IsRadialPsf(hdu) => "a PSF given as radial profiles",
        _ when RedistributionMatrix.IsIn(hdu) => "an energy dispersion (RMF)",
        _ when EffectiveArea.IsIn(hdu) => "an effective area (ARF)",
        _ => null,
    };

    private static string? RunResponse(FitsHdu hdu) => ResponseFinder.KindOf(hdu) switch
    {
        null => null,
        ResponseFinder.Kind.Area => "the effective area of a Cherenkov run",
        ResponseFinder.Kind.Dispersion => "the energy dispersion of a Cherenkov run",
        ResponseFinder.Kind.Psf => "the PSF of a Cherenkov run",
        _ => "the background model of a Cherenkov run",
    };

    private static bool IsRadialPsf(FitsHdu hdu) =>
        hdu.Kind == HduKind.Table && hdu.IsNamed("PSF") && hdu.File.Find("THETA") is not null;

    private static void DescribeImage(Description text, FitsHdu hdu)
    {
        var image = hdu.ReadImage();
        var kept = image.WithoutDegenerateAxes();
        text.Line("type", hdu.ImageFormat);
        text.Line("unit", hdu.Unit);
        text.Line("stored as", kept.Shape.Count < image.Shape.Count ? $"{image}; axes of length 1 are dropped" : null);
        var types = Enumerable.Range(1, image.Shape.Count).Reverse().Select(axis => hdu.Header.Text($"CTYPE{axis}")).ToArray();
        text.Line("axes", types.Any(type => type is not null) ? string.Join(", ", types.Select(type => type ?? "-")) : null);
        text.Attempt("sky", () => text.Line("sky", SkyGrid.Of(hdu)?.ToString() ?? "no coordinates"));
        DescribeBands(text, hdu, () => EnergyAxis.Of(hdu));
        Inspector.DescribeArray(text, kept);
    }

    private static void DescribeBands(Description text, FitsHdu hdu, Func<BandAxis?> energy) => text.Attempt("energy", () =>
    {
        var axes = GammapyBands.Of(hdu);
        foreach (var axis in axes.Count > 0 ? axes : energy() is { } found ? [found] : [])
        {
            text.Line(axis.Name.ToLowerInvariant(), axis);
        }
    });

    private static void DescribeTable(Description text, FitsHdu hdu)
    {
        var table = hdu.ReadTable();
        text.Line("size", $"{Description.Count(table.Rows, "row")}, {Description.Count(table.Columns.Count, "column")}");
        if (HealpixTable.IsIn(hdu))
        {
            var map = HealpixTable.Read(hdu);
            text.Line(
                "sky",
                $"HEALPix, nside {map.Nside}, {(map.IsNested ? "NESTED" : "RING")}, {map.Frame?.Name() ?? "frame not stated"}");
            text.Line("unit", map.Unit);
            DescribeBands(text, hdu, () => EnergyAxis.Of(hdu, map.Bands));
            Inspector.DescribeArray(text, map.Values, couldBePsf: false);
            return;
        }

        foreach (var column in table.Columns.Take(ListedColumns))
        {
            text.Attempt($"  {column.Name}", () => text.Line($"  {column.Name}", Describe(table, column)));
        }

        text.Line("", table.Columns.Count > ListedColumns ? $"and {table.Columns.Count - ListedColumns} more columns" : null);
        DescribeMeaning(text, table);
    }

    private static string Describe(FitsTable table, FitsColumn column)
    {
        var type = column.Code switch
        {
            'A' => "text",
            'L' => "logical",
            'X' => "bits",
            'C' or 'M' => "complex",
            _ => $"{column.Format}",
        };
        var cell = column.IsVariable ? " of varying length"
            : column.CellShape.Count > 0 ? $" [{string.Join(" x ", column.CellShape)}]"
            : "";
        var values = !column.IsNumeric ? null
            : column.IsVariable ? [.. table.ReadRows(column).SelectMany(row => row)]
            : table.Read(column).Values;
        return type + cell + (column.Unit is null ? "" : $" in {column.Unit}")
            + (values is null ? "" : $", {new ValueSummary(values).Range}");
    }

    private static void DescribeSpectrum(Description text, FitsHdu hdu)
    {
        var spectrum = OgipSpectrum.Read(hdu, 1);
        var rows = OgipSpectrum.RowsOf(hdu);
        text.Line("type II", rows is not null ? $"{Description.Count(rows.Value, "row")}, of which the first has" : null);
        text.Line("spectrum",
            $"{spectrum.Counts.Where(double.IsFinite).Sum():N0} counts in {spectrum.Counts.Length:N0} channels, "
            + $"of which QUALITY flags {spectrum.Quality.Count(flag => flag != 0):N0}");
        text.Line("exposure", spectrum.Exposure is { } seconds ? $"{seconds:G7} s" : "not given");
        foreach (var (label, keyword) in new[] { ("response", "RESPFILE"), ("area", "ANCRFILE"), ("background", "BACKFILE") })
        {
            text.Line(label, spectrum.Link(keyword) ?? (label == "background" ? spectrum.OwnBackground?.Source : null)
                ?? "none named");
        }
    }

    private static void DescribeMeaning(Description text, FitsTable table)
    {
        var hdu = table.Hdu;
        text.Line("holds", RunResponse(hdu));
        if (EventList.IsIn(hdu))
        {
            var events = EventList.Read(hdu);
            text.Line(
                "as events", $"{events.Count:N0} events, {(events.GoodTimes is null ? "without" : "with")} good time intervals");
            Inspector.DescribeTypes(text, events);
        }
        else if (OgipSpectrum.IsIn(hdu) && table.Rows > 0)
        {
            DescribeSpectrum(text, hdu);
        }
        else if (GoodTimes.IsIn(hdu))
        {
            var good = GoodTimes.Read([hdu]);
            text.Line("good time", $"{good.Total:N1} s in {good.Count:N0} separate intervals");
        }
        else if (IsRadialPsf(hdu))
        {
            var radii = hdu.File["THETA"].ReadTable().Scalars("Theta");
            text.Line(
                "as PSF",
                $"profiles at {table.Rows} energies, each at {radii.Length} radii out to {radii.LastOrDefault():G4} deg");
        }
        else if (RedistributionMatrix.IsIn(hdu))
        {
            var response = RedistributionMatrix.Read(hdu);
            text.Line("true energy", response.TrueEnergy);
            text.Line("channels", response.Channels);
            var sums = new ValueSummary(response.RowSums);
            text.Line("row sums", sums.Range + (response.IncludesArea ? " cm2; includes the effective area" : ""));
            text.Line("negative", response.Negative.Count > 0 ? $"{response.Negative.Count:N0} entries, taken as zero" : null);
        }
        else if (EffectiveArea.IsIn(hdu))
        {
            var area = EffectiveArea.Read(hdu);
            text.Line("true energy", area.TrueEnergy);
            text.Line("area", $"{new ValueSummary(area.Areas).Range} cm2");
        }
    }
}
