namespace D4po.IO;

/// <summary>Reads and writes arrays of numbers.</summary>
public static class ArrayFile
{
    /// <summary>
    /// Reads a FITS image, a NumPy .npy file or a text table, gzipped or not; the content tells which. The path may end in
    /// [NAME] or [NUMBER] to pick an HDU, else the first image is taken. Axes of length 1 before the last two are dropped.
    /// </summary>
    /// <exception cref="InputException">The file is missing, damaged, ambiguous or holds no array.</exception>
    public static NumericArray Read(string path) => StoredArray.Read(path).Array;

    /// <summary>Writes a FITS image in double precision. An existing file is replaced only once the new one is whole.</summary>
    /// <param name="unit">The unit of the values, for the BUNIT card.</param>
    /// <exception cref="InputException">The file cannot be written.</exception>
    public static void WriteFits(string path, NumericArray array, string? unit = null) =>
        FitsWriter.Write(path, fits => fits.WriteImage(null, array, unit is null ? null : [new("BUNIT", unit)]));
}
