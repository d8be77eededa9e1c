namespace D4po.IO;

/// <summary>An OGIP ancillary response (ARF): the effective area in cm² for each band of true energy.</summary>
internal sealed record EffectiveArea(BandAxis TrueEnergy, double[] Areas)
{
    public static bool IsIn(FitsHdu hdu) => hdu.Kind == HduKind.Table && hdu.IsNamed("SPECRESP");

    public static EffectiveArea Read(string path)
    {
        var file = FitsFile.Open(path);
        return Read(file.Selected ?? file["SPECRESP"]);
    }

    public static EffectiveArea Read(FitsHdu hdu)
    {
        var table = hdu.ReadTable();
        var column = table["SPECRESP"];
        var factor = Units.Factor(column.Unit ?? "cm2", "cm2") ?? throw hdu.Header.Invalid($"TUNIT{column.Number}", "cm2 or m2");
        var (energy, descending) = OgipResponse.Bands(table, "ENERG_LO", "ENERG_HI");
        var areas = table.Scalars(column.Name).Select(area => factor * OgipResponse.Checked(table, area));
        return new(energy, [.. descending ? areas.Reverse() : areas]);
    }
}

/// <summary>
/// An OGIP redistribution matrix (RMF) as [true energy, channel], both ascending in energy: the chance that a photon lands
/// in a channel. If IncludesArea, the file (an RSP) says that it is multiplied by the effective area in cm².
/// </summary>
internal sealed record RedistributionMatrix(BandAxis TrueEnergy, BandAxis Channels, NumericArray Matrix, bool IncludesArea)
{
    public static bool IsIn(FitsHdu hdu) =>
        hdu.Kind == HduKind.Table && (hdu.IsNamed("MATRIX") || hdu.IsNamed("SPECRESP MATRIX"));

    public static RedistributionMatrix Read(string path)
    {
        var file = FitsFile.Open(path);
        return Read(file.Selected ?? file.Hdus.Where(IsIn).ToArray() switch
        {
            [] => file["MATRIX"],
            [var only] => only,
            _ => throw new InputException(path, "it holds several matrices", $"Pick one in brackets from {file.Contents()}."),
        });
    }

    public static RedistributionMatrix Read(FitsHdu hdu)
    {
        var (table, bounds) = (hdu.ReadTable(), hdu.File["EBOUNDS"].ReadTable());
        var (energy, rowsDescend) = OgipResponse.Bands(table, "ENERG_LO", "ENERG_HI");
        var (channels, channelsDescend) = OgipResponse.Bands(bounds, "E_MIN", "E_MAX");
        var width = channels.Planes;

        // Missions count channels from 0 or from 1; TLMIN should say which, and EBOUNDS does where it is missing.
        var firstChannel = hdu.Header.Number($"TLMIN{table["F_CHAN"].Number}")
            ?? (bounds.Find("CHANNEL") is null ? 1 : bounds.Scalars("CHANNEL")[0]);
        var groups = table.Scalars("N_GRP");
        var (starts, lengths, elements) =
            (table.ReadRows(table["F_CHAN"]), table.ReadRows(table["N_CHAN"]), table.ReadRows(table["MATRIX"]));
        InputLimits.CheckExpansion(hdu.Source, (long)table.Rows * width, hdu.DataBytes);
        var matrix = new double[InputLimits.CheckedCount(hdu.Source, table.Rows, width)];
        for (var row = 0; row < table.Rows; row++)
        {
            if (!(groups[row] >= 0 && groups[row] <= Math.Min(starts[row].Length, lengths[row].Length)))
            {
                throw table.Damaged($"N_GRP in row {row + 1} does not match F_CHAN and N_CHAN");
            }

            var dense = matrix.AsSpan((rowsDescend ? table.Rows - 1 - row : row) * width, width);
            for (int group = 0, used = 0; group < groups[row]; group++)
            {
                var (start, length) = (starts[row][group] - firstChannel, lengths[row][group]);
                if (length != 0
                    && !(start >= 0 && length > 0 && start + length <= width && used + length <= elements[row].Length))
                {
                    throw table.Damaged($"a group in row {row + 1} reaches beyond its values or the {width} channels of EBOUNDS");
                }

                for (var i = 0; i < (int)length; i++)
                {
                    dense[(int)start + i] = OgipResponse.Checked(table, elements[row][used++]);
                }
            }

            if (channelsDescend)
            {
                dense.Reverse();
            }
        }

        var includesArea = hdu.Header.Code("HDUCLAS3") is { } kind ? kind == "FULL" : hdu.IsNamed("SPECRESP MATRIX");
        return new(energy, channels, new([table.Rows, width], matrix), includesArea);
    }
}

/// <summary>What the two OGIP response files share.</summary>
file static class OgipResponse
{
    /// <summary>Gratings list their bands by wavelength, and so from high energy to low.</summary>
    public static (BandAxis Axis, bool Descending) Bands(FitsTable table, string low, string high)
    {
        var descending = table.Scalars(low) is [var first, .., var last] && first > last;
        return (EnergyAxis.FromBounds(table, low, high, descending), descending);
    }

    public static double Checked(FitsTable table, double response) =>
        double.IsFinite(response) && response >= 0 ? response : throw table.Damaged($"a response of {response:G6} is impossible");
}
