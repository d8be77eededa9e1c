namespace D4po.IO;

/// <summary>Finds and writes the energies of a cube's planes.</summary>
internal static class EnergyAxis
{
    public const string Name = "ENERGY";

    /// <summary>The energies of an image's planes, or null if the file gives none.</summary>
    public static BandAxis? Of(FitsHdu image) =>
        Of(image, int.CreateSaturating(image.Shape.SkipLast(2).LastOrDefault(length => length > 1, 1)));

    /// <summary>
    /// Looks in Gammapy's table, EBOUNDS, ENERGIES and last the header, whose third axis the Fermi tools write as linear
    /// when it is not. The unit is the file's; <see cref="BandAxis.In"/> converts it.
    /// </summary>
    public static BandAxis? Of(FitsHdu map, int planes)
    {
        var axes = GammapyBands.Of(map);
        if (axes.FirstOrDefault(axis => Units.IsEnergy(axis.Unit)) is { } energy)
        {
            return axes.Count > 1 || energy.Planes == planes ? energy : throw Mismatch(GammapyBands.Find(map)!.ReadTable());
        }

        if (axes.Count > 0 && axes is not [{ Name: Name }])
        {
            return null;
        }

        var tables = new[] { GammapyBands.Find(map), map.File.Find("EBOUNDS"), map.File.Find("ENERGIES") }
            .Where(hdu => hdu?.Kind == HduKind.Table).Select(hdu => hdu!.ReadTable()).ToList();
        foreach (var table in tables)
        {
            if (table.Rows == planes && table.Find("E_MIN") is not null)
            {
                return FromBounds(table, "E_MIN", "E_MAX");
            }

            if (table.Rows - planes is 0 or 1 && table.Find(Name) is { } column)
            {
                return new BandAxis(Name, UnitOf(table, column, "MeV"), table.Scalars(Name), table.Rows > planes)
                    .Checked(table.Hdu.Source);
            }
        }

        return tables.Count > 0 && planes > 1 ? throw Mismatch(tables[0]) : FromHeader(map, planes);

        InputException Mismatch(FitsTable table) => new(
            map.Source, $"it has {planes} planes, but the {table.Rows} rows of {table.Hdu.Name} do not give their energies",
            "Give that table a row for each plane, with the columns E_MIN and E_MAX, or ENERGY.");
    }

    /// <summary>
    /// Bands from two columns, in keV unless they name a unit. Descending rows are refused unless they may be reversed.
    /// </summary>
    public static BandAxis FromBounds(FitsTable table, string low, string high, bool reversed = false)
    {
        var (lows, highs) = (table.Scalars(low), table.Scalars(high));
        if (reversed)
        {
            Array.Reverse(lows);
            Array.Reverse(highs);
        }

        return BandAxis.FromBounds(table.Hdu.Source, Name, UnitOf(table, table[low], "keV"), lows, highs);
    }

    /// <summary>Writes edges as EBOUNDS and sampled points as ENERGIES. A map names it in BANDSHDU for Gammapy to find.</summary>
    public static void Write(FitsWriter fits, BandAxis axis)
    {
        var channels =
            new OutputColumn("CHANNEL", [.. Enumerable.Range(1, axis.Planes).Select(n => (double)n)], type: NumberType.Int32);
        fits.WriteTable(
            axis.AreEdges ? "EBOUNDS" : "ENERGIES",
            axis.AreEdges
                ? [channels, new("E_MIN", axis.Values[..^1], axis.Unit), new("E_MAX", axis.Values[1..], axis.Unit)]
                : [channels, new(Name, axis.Values, axis.Unit)],
            [new("AXCOLS1", axis.AreEdges ? "E_MIN,E_MAX" : Name), new("INTERP1", axis.Values[0] > 0 ? "log" : "lin")]);
    }

    private static string UnitOf(FitsTable table, FitsColumn column, string conventional) =>
        column.Unit is null || Units.IsEnergy(column.Unit)
            ? column.Unit ?? conventional
            : throw table.Header.Invalid($"TUNIT{column.Number}", "an energy such as keV or MeV");

    private static BandAxis? FromHeader(FitsHdu map, int planes)
    {
        var header = map.Header;
        var n = Enumerable.Range(3, Math.Max(0, map.Shape.Count - 2))
            .FirstOrDefault(n => map.Shape[^n] == planes && header.Code($"CTYPE{n}")?.Contains("ENER") == true);
        if (n == 0 || header.Number($"CRVAL{n}") is not { } reference)
        {
            return null;
        }

        var step = header.Number($"CD{n}_{n}") ?? (header.Number($"CDELT{n}") ?? 1) * (header.Number($"PC{n}_{n}") ?? 1);
        var (type, unit) = (header.Code($"CTYPE{n}"), header.Text($"CUNIT{n}"));
        return type switch
        {
            "LOG_ENERGY" when header.Code("TELESCOP") == "GLAST" =>
                Axis(unit ?? "MeV", false, offset => Math.Exp(reference + offset)),
            "ENER-LOG" => Axis(unit ?? "J", true, offset => reference * Math.Exp(offset / reference)),
            "ENER" => Axis(unit ?? "J", true, offset => reference + offset),

            // The Fermi tools give only the first band here, whatever the spacing of the others.
            "ENERGY" when header.Code("TELESCOP") != "GLAST" => Axis(unit, true, offset => reference + offset),
            _ => null,
        };

        BandAxis? Axis(string? unit, bool edges, Func<double, double> energy)
        {
            var first = (edges ? 0.5 : 1) - (header.Number($"CRPIX{n}") ?? 0);
            double[] values = [.. Enumerable.Range(0, edges ? planes + 1 : planes).Select(i => energy(step * (first + i)))];
            return Units.IsEnergy(unit) ? new BandAxis(Name, unit, values, edges).Checked(map.Source) : null;
        }
    }
}
