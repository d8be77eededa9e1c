namespace D4po.IO;

/// <summary>Reads and writes model files.</summary>
internal static class ModelFile
{
    private const int LargestBytes = 4_000_000;

    public static Setting Read(string path)
    {
        var file = InputFile.Open(path);
        if (FitsFile.IsFits(file) || file.Length > LargestBytes)
        {
            var cause = FitsFile.IsFits(file)
                ? "this is a FITS file, not a model file"
                : $"it is larger than the limit of {InputLimits.Size(LargestBytes)} for a model file";
            throw new InputException(path, cause, "Give a TOML file here, or give data as counts.");
        }

        return new TomlReader(path).Parse(DecodedText.Read(file).Text);
    }

    /// <summary>
    /// Files in the new file's folder are named relative to it, so that the folder can be moved; others by their full paths.
    /// </summary>
    public static void Write(Setting description, string path)
    {
        var folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        AtomicFile.WriteText(
            path, TomlWriter.Document(description, setting => setting.FullPath is { } file ? Named(file) : null));

        string Named(string file) =>
            Path.GetRelativePath(folder, file) is var relative and not ['.', '.', ..] ? relative : file;
    }

    /// <summary>The full paths of the files that a loaded description has read.</summary>
    public static IEnumerable<string> FilesOf(Setting setting) =>
        setting.FullPath is { } path
            ? [DataFile.Split(path).File]
            : (setting.Value as IEnumerable<Setting> ?? []).SelectMany(FilesOf);
}
