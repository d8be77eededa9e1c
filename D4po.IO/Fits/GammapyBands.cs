namespace D4po.IO;

/// <summary>The table in which Gammapy lists a map's non-spatial axes, with one row for every plane.</summary>
internal static class GammapyBands
{
    /// <summary>The table of a map, if it has one.</summary>
    public static FitsHdu? Find(FitsHdu map) =>
        map.File.Find(map.Header.Text("BANDSHDU") ?? $"{map.Name}_BANDS") is { Kind: HduKind.Table } bands ? bands : null;

    /// <summary>
    /// The axes, slowest first, with names such as ENERGY, ENERGY_TRUE, RAD and MIGRA; none without such a table.
    /// </summary>
    public static IReadOnlyList<BandAxis> Of(FitsHdu map)
    {
        if (Find(map)?.ReadTable() is not { } table)
        {
            return [];
        }

        var axes = new List<BandAxis>();
        var lists = Enumerable.Range(1, InputLimits.Axes).Select(n => $"AXCOLS{n}")
            .Select(keyword => table.Header.Code(keyword) ?? map.Header.Code(keyword));
        foreach (var list in lists.TakeWhile(list => list is not null))
        {
            var columns = list!.Split(',', StringSplitOptions.TrimEntries);
            var name = columns[0] == "E_MIN" ? "ENERGY" : columns[0].Replace("_MIN", "");
            var (unit, lows) = (table[columns[0]].Unit, table.Scalars(columns[0]));
            var rows = Enumerable.Range(0, table.Rows).DistinctBy(row => lows[row]).ToArray();
            axes.Insert(0, columns is [_, var high]
                ? BandAxis.FromBounds(table.Hdu.Source, name, unit, Pick(lows), Pick(table.Scalars(high)))
                : new BandAxis(name, unit, Pick(lows), AreEdges: false).Checked(table.Hdu.Source));

            double[] Pick(double[] values) => Array.ConvertAll(rows, row => values[row]);
        }

        return axes;
    }
}
