namespace D4po.IO;

/// <summary>An opened file of any format. Open it once and hand it to whichever reader suits what it holds.</summary>
internal sealed class DataFile
{
    public DataFile(InputFile bytes, string? hdu = null)
    {
        Bytes = bytes;
        Fits = FitsFile.IsFits(bytes) ? new FitsFile(bytes, hdu) : null;
        if (Fits is null && hdu is not null)
        {
            throw new InputException(Path, $"[{hdu}] picks an HDU, but this is not a FITS file", "Leave the brackets out.");
        }
    }

    public InputFile Bytes { get; }

    public string Path => Bytes.Path;

    /// <summary>Null for other formats.</summary>
    public FitsFile? Fits { get; }

    /// <summary>Opens "file", "file[NAME]" or "file[NUMBER]".</summary>
    public static DataFile Open(string path)
    {
        var (file, hdu) = Split(path);
        return new(InputFile.Open(file), hdu);
    }

    /// <summary>Takes the HDU off a path, unless a file has that very name.</summary>
    public static (string File, string? Hdu) Split(string path) =>
        path.EndsWith(']') && path.LastIndexOf('[') is > 0 and var bracket && !File.Exists(path)
            ? (path[..bracket], path[(bracket + 1)..^1].Trim())
            : (path, null);
}
