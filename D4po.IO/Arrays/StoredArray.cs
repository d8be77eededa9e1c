namespace D4po.IO;

/// <summary>An array and where it came from. Hdu is null unless the file is FITS; Format says how it was stored.</summary>
internal sealed record StoredArray(string Source, NumericArray Array, string Format, FitsHdu? Hdu = null)
{
    /// <summary>Reads any array file, as <see cref="ArrayFile.Read"/> describes.</summary>
    public static StoredArray Read(string path) => Read(DataFile.Open(path));

    public static StoredArray Read(DataFile file)
    {
        var stored = file.Fits is { } fits ? Read(fits.ImageHdu())
            : NumpyFile.IsNumpy(file.Bytes) ? NumpyFile.Read(file.Bytes)
            : Read(TextTable.Read(file.Bytes));
        return stored.Array.Values.Length > 0
            ? stored with { Array = stored.Array.WithoutDegenerateAxes() }
            : throw new InputException(file.Path, $"the array is empty ({stored.Array})", "Check the program that wrote it.");
    }

    private static StoredArray Read(TextTable table) => new(table.Path, table.ToArray(), table.Format);

    private static StoredArray Read(FitsHdu hdu) => new(hdu.Source, hdu.ReadImage(), $"FITS image, {hdu.ImageFormat}", hdu);
}
