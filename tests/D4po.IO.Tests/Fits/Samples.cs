using System.Text;

namespace D4po.IO.Tests;

/// <summary>Small files made in memory.</summary>
internal static class Samples
{
    public static DataFile Open(byte[] bytes, string? hdu = null) => new(InputFile.FromBytes("sample", bytes), hdu);

    public static DataFile Open(string text) => Open(Encoding.UTF8.GetBytes(text));

    public static byte[] Bytes(Action<FitsWriter> write)
    {
        using var stream = new MemoryStream();
        write(new FitsWriter(stream));
        return stream.ToArray();
    }

    public static FitsFile Fits(Action<FitsWriter> write) => Open(Bytes(write)).Fits!;

    /// <summary>
    /// An HDU from cards written as "KEY=value" and separated by semicolons, for what the writer would never produce.
    /// </summary>
    public static byte[] Hdu(string cards, params byte[] data)
    {
        var lines = cards.Split(';', StringSplitOptions.TrimEntries)
            .Select(card => card.Split('=', 2) is [{ Length: <= 8 } key, var value] ? $"{key,-8}= {value}" : card);
        var header = string.Concat(lines.Append("END").Select(line => line.PadRight(80)));
        header = header.PadRight(header.Length + Padding(header.Length));
        return [.. Encoding.Latin1.GetBytes(header), .. data, .. new byte[Padding(data.Length)]];

        static int Padding(int length) => (2880 - length % 2880) % 2880;
    }

    public static byte[] Extension(string cards, params byte[] data) =>
        [.. Hdu("SIMPLE=T; BITPIX=8; NAXIS=0"), .. Hdu(cards, data)];

    public static FitsHeader Header(string cards) => Open(Hdu("SIMPLE=T; BITPIX=8; NAXIS=0;" + cards)).Fits!.Hdus[0].Header;

    public static byte[] Numpy(string type, string shape, params byte[] data)
    {
        var header = Encoding.ASCII.GetBytes($"{{'descr': {type}, 'fortran_order': False, 'shape': {shape}, }}\n");
        return [0x93, .. "NUMPY"u8, 1, 0, (byte)header.Length, 0, .. header, .. data];
    }

    public static NumericArray Ramp(params int[] shape) =>
        new(shape, [.. Enumerable.Range(0, shape.Aggregate(1, (a, b) => a * b)).Select(i => (double)i)]);

    public static void Refused(TestDelegate read, string pattern) =>
        Assert.That(Assert.Throws<InputException>(read)!.Message, Does.Match(pattern));
}
