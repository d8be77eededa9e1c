using System.Globalization;

namespace D4po.IO;

/// <summary>The HDUs of a FITS file. Opening reads the headers only; each HDU reads its data when asked.</summary>
internal sealed class FitsFile
{
    private readonly List<FitsHdu> hdus = [];

    public FitsFile(InputFile bytes, string? selector = null)
    {
        Bytes = bytes;
        do
        {
            if (hdus.Count == InputLimits.Hdus)
            {
                throw new InputException(Path, $"it has more HDUs than the limit of {InputLimits.Hdus:N0}", "Split the file.");
            }

            hdus.Add(new FitsHdu(this, hdus.Count, hdus.Count == 0 ? 0 : hdus[^1].End));
        }
        while (ExtensionStartsAt(hdus[^1].End));

        Selected = selector is null ? null : Select(selector);
    }

    public InputFile Bytes { get; }

    public string Path => Bytes.Path;

    public IReadOnlyList<FitsHdu> Hdus => hdus;

    /// <summary>The HDU that the path named in brackets, if it did.</summary>
    public FitsHdu? Selected { get; }

    /// <summary>The HDU with this name, in any case, which must exist.</summary>
    public FitsHdu this[string name] => Find(name) ?? throw NoSuchHdu(name);

    public static bool IsFits(InputFile bytes) => bytes.StartsWith("SIMPLE  ="u8);

    /// <summary>Opens "file", "file[NAME]", "file[NAME,VERSION]" or "file[NUMBER]", the primary HDU being number 0.</summary>
    public static FitsFile Open(string path) => DataFile.Open(path).Fits
        ?? throw new InputException(
            path, "this is not a FITS file: it does not begin with a SIMPLE card", "Give a FITS file here.");

    public FitsHdu? Find(string name) => hdus.Find(hdu => hdu.IsNamed(name));

    /// <summary>The selected HDU, or else the first that holds an image.</summary>
    public FitsHdu ImageHdu() => Selected ?? hdus.Find(hdu => hdu.Kind == HduKind.Image)
        ?? throw new InputException(Path, $"it holds no image, only {Contents()}", "Give a file with an image here.");

    /// <summary>The HDUs in a few words, for messages.</summary>
    public string Contents() =>
        string.Join(", ", hdus.Take(20).Select(hdu => $"[{hdu.Label}] ({hdu.Kind.ToString().ToLowerInvariant()})"))
        + (hdus.Count > 20 ? ", ..." : "");

    private FitsHdu Select(string selector)
    {
        var found = int.TryParse(selector, CultureInfo.InvariantCulture, out var number) ? hdus.ElementAtOrDefault(number)
            : selector.Split(',', StringSplitOptions.TrimEntries) is [var name, var version]
                ? hdus.Find(hdu => hdu.IsNamed(name) && (hdu.Header.Text("EXTVER") ?? "1") == version)
                : null;
        return found ?? this[selector];
    }

    private InputException NoSuchHdu(string name) => new(Path, $"there is no HDU [{name}]", $"The file holds {Contents()}.");

    // The standard lets anything else follow the last HDU.
    private bool ExtensionStartsAt(long offset) =>
        offset < Bytes.Length && "XTENSION"u8.StartsWith(Bytes.Read(offset, Math.Min(8, Bytes.Length - offset)).Span);
}
