using System.Text;
using System.Text.Unicode;

namespace D4po.IO;

/// <summary>
/// The text of a file, with every line ending in "\n". All text input is decoded here. A legacy code page does not name
/// itself, so IsGuessed warns that letters outside ASCII may be wrong; digits and punctuation never are.
/// </summary>
internal sealed record DecodedText(string Text, string EncodingName, bool IsGuessed)
{
    private static readonly Encoding Utf32BigEndian = new UTF32Encoding(bigEndian: true, byteOrderMark: true);

    // UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
    private static readonly Encoding[] Marked =
        [Encoding.UTF32, Utf32BigEndian, Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode];

    public static DecodedText Read(string path) => Read(InputFile.Open(path));

    public static DecodedText Read(InputFile file)
    {
        var start = file.Read(0, Math.Min(file.Length, 4096)).Span;
        var unicode = MarkedEncoding(start) ?? WideEncoding(start);
        if (OtherFormat(start, unicode) is var (kind, remedy))
        {
            throw new InputException(file.Path, $"this is {kind}, which cannot be read", remedy);
        }

        if (file.Length > InputLimits.TextBytes)
        {
            throw new InputException(
                file.Path, $"it is too large for a text file; the limit is {InputLimits.Size(InputLimits.TextBytes)}",
                "Use FITS or NumPy.");
        }

        var bytes = file.Read(0, file.Length).Span;
        unicode ??= Utf8.IsValid(bytes) ? Encoding.UTF8 : null;
        var encoding = unicode ?? CodePagesEncodingProvider.Instance.GetEncoding(1252)!;

        // Joined files have marks in the middle, DOS ended files with Ctrl-Z, and a doubly converted line ends in two returns.
        var text = encoding.GetString(bytes).Replace("\uFEFF", "").TrimEnd('\x1a', '\0');
        text = text.Replace("\r\r\n", "\n").Replace("\r\n", "\n").Replace('\r', '\n');
        return new(text, encoding.WebName.ToUpperInvariant(), IsGuessed: unicode is null);
    }

    private static Encoding? MarkedEncoding(ReadOnlySpan<byte> start)
    {
        foreach (var encoding in Marked)
        {
            if (start.StartsWith(encoding.Preamble))
            {
                return encoding;
            }
        }

        return null;
    }

    /// <summary>Without a mark, mostly Latin text betrays a wide encoding by where its zero bytes fall.</summary>
    private static Encoding? WideEncoding(ReadOnlySpan<byte> start)
    {
        var zeros = new int[4];
        for (var i = 0; i < start.Length; i++)
        {
            zeros[i % 4] += start[i] == 0 ? 1 : 0;
        }

        var half = start.Length / 8;
        return Array.ConvertAll(zeros, count => count > half) switch
        {
            [false, true, true, true] => Encoding.UTF32,
            [true, true, true, false] => Utf32BigEndian,
            [false, true, false, true] => Encoding.Unicode,
            [true, false, true, false] => Encoding.BigEndianUnicode,
            _ => null,
        };
    }

    private static (string Kind, string Remedy)? OtherFormat(ReadOnlySpan<byte> start, Encoding? unicode) => start switch
    {
        [(byte)'P', (byte)'K', 3, 4, ..] =>
            ("a zip archive, a workbook or an .npz file", "Unpack it, or save it as CSV or .npy."),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an Office document", "Save the sheet as CSV."),
        [0x89, (byte)'H', (byte)'D', (byte)'F', ..] => ("an HDF5 file", "Save the array as FITS or .npy."),
        [(byte)'B', (byte)'Z', (byte)'h', _, 0x31, ..] or [0xfd, 0x37, 0x7a, ..] or [0x28, 0xb5, 0x2f, 0xfd, ..] =>
            ("a bzip2, xz or zstd archive", "Unpack it first; only gzip is read directly."),
        [0x1f, 0x9d or 0x8b, ..] => ("a .Z archive or a file gzipped twice", "Unpack it with gunzip first."),
        _ when start.TrimStart(" \r\n"u8) is [(byte)'<', (byte)'!' or (byte)'?' or (byte)'h' or (byte)'H', ..] =>
            ("a web page or XML", "If it is a failed download, fetch the file again."),
        _ when start.StartsWith("version https://git-lfs"u8) => ("only a Git LFS pointer", "Fetch the file with git lfs pull."),
        _ when unicode is null && start.TrimEnd((byte)0).Contains((byte)0) =>
            ("a binary file of unknown format", "Use FITS, .npy or text."),
        _ => null,
    };
}
