namespace D4po.IO;

/// <summary>Says what a file holds and how it would be read.</summary>
public static class Inspector
{
    /// <summary>The text for "d4po inspect". A path that ends in [NAME] or [NUMBER] limits it to that HDU.</summary>
    /// <exception cref="InputException">The file cannot be opened at all; trouble with a part of it is in the text.</exception>
    public static string Describe(string path)
    {
        var file = DataFile.Open(OgipSpectrum.Split(path).Path);
        var text = Contents(file);
        if (!CheckpointFile.IsCheckpoint(file.Bytes))
        {
            Rehearsal.Describe(text, path, file);
        }

        return text.ToString();
    }

    /// <summary>What the file holds, without a look at any other.</summary>
    internal static string Describe(DataFile file) => Contents(file).ToString();

    private static Description Contents(DataFile file)
    {
        var text = new Description();
        var size = InputLimits.Size(file.Bytes.Length) + (file.Bytes.WasGzipped ? " after gunzip" : "");
        if (file.Fits is { } fits)
        {
            text.Heading($"{file.Path}: FITS, {Description.Count(fits.Hdus.Count, "HDU")}, {size}");
            FitsInspector.Describe(text, fits);
        }
        else if (CheckpointFile.IsCheckpoint(file.Bytes))
        {
            var checkpoint = CheckpointFile.Read(file.Bytes);
            text.Heading($"{file.Path}: checkpoint, version {CheckpointFile.Version}, {size}");
            text.Line("fingerprint", checkpoint.Fingerprint);
            foreach (var (name, values) in checkpoint.Arrays)
            {
                text.Line(name, $"{values.Length:N0} values");
            }
        }
        else if (NumpyFile.IsNumpy(file.Bytes))
        {
            var stored = StoredArray.Read(file);
            text.Heading($"{file.Path}: {stored.Format}, {size}");
            DescribeArray(text, stored.Array);
        }
        else if (Region.IsIn(file))
        {
            text.Heading($"{file.Path}: DS9 regions, {size}");
            DescribeRegion(text, Region.Read(file));
        }
        else
        {
            var table = TextTable.Read(file.Bytes);
            text.Heading($"{file.Path}: {table.Format}, {size}");
            DescribeText(text, table, CurveColumns.Find(file));
        }

        return text;
    }

    internal static void DescribeArray(Description text, NumericArray array, bool couldBePsf = true)
    {
        var summary = new ValueSummary(array.Values);
        text.Line("shape", array.Shape.Count > 1 ? $"{array} (slowest axis first)" : array);
        text.Line("values", summary);
        text.Line("as counts", summary.AsCounts);
        text.Line("as exposure", summary.AsExposure);
        text.Line("as PSF image", couldBePsf && array.Shape.Count is 2 or 3 ? summary.AsPsf(array) : null);
    }

    internal static void DescribeTypes(Description text, EventList events) =>
        text.Attempt("event types", () => text.Line("event types", events.Types));

    private static void DescribeRegion(Description text, Region region)
    {
        text.Line("read as", "the sky to use (--region) or to leave out (--exclude)");
        text.Line("skipped", region.SkippedMarks > 0
            ? $"{Description.Count(region.SkippedMarks, "mark")} without an area" : null);
        text.Attempt("on its own", () =>
        {
            text.Line("extent", region.Bounds is var (centre, radius)
                ? $"within {radius:G4} deg of RA {centre.Lon:F5}, Dec {centre.Lat:F5}"
                : "all the sky but its exclusions");
            text.Line("area", region.Bounds is null ? null : $"{region.Area():G4} deg2");
        });
    }

    private static void DescribeText(Description text, TextTable table, CurveColumns? curve)
    {
        var isCurve = curve is { HasTimes: true } && (curve.Has("COUNTS") || curve.Has("RATE"));
        if (curve is null)
        {
            text.Attempt("as an array", () => DescribeArray(text, table.ToArray()));
            var rises = table is { Width: 2 or 3, Rows: > 3 } && table.IsNumeric(0)
                && table.Column(0) is var first && first[0] > 0 && first.Zip(first.Skip(1)).All(pair => pair.First < pair.Second);
            text.Line("as template", rises
                ? "an isotropic spectrum: energies in MeV, and intensities in cm-2 s-1 MeV-1 sr-1" : null);
        }

        if (table.Labels is { } labels)
        {
            text.Line("read as", isCurve ? $"a light curve of {Description.Count(table.Rows, "row")}, with the columns" : null);
            text.Line("as events", isCurve ? null : $"{table.Rows:N0} events, with the columns");
            foreach (var (column, (name, unit)) in labels.Index().Take(FitsInspector.ListedColumns))
            {
                text.Attempt($"  {name}", () => text.Line($"  {name}", $"{new ValueSummary(table.Column(column)).Range} {unit}"));
            }

            DescribeTypes(text, EventList.Read(table));
        }
    }
}
