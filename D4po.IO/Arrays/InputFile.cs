namespace D4po.IO;

/// <summary>
/// The bytes of a file, unpacked if it is gzipped. A large plain file stays on disk and is opened for each read,
/// so that nothing here needs disposing.
/// </summary>
internal sealed class InputFile
{
    private const int BlockBytes = 1 << 20;
    private readonly ReadOnlyMemory<byte>? contents;

    private InputFile(string path, long length, ReadOnlyMemory<byte>? contents) =>
        (Path, Length, this.contents) = (path, length, contents);

    public string Path { get; }

    public long Length { get; }

    public bool WasGzipped { get; private init; }

    public static InputFile Open(string path) => Guard(path, () =>
    {
        using var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
        if (stream.CanSeek && stream.Length > BlockBytes)
        {
            var onDisk = new InputFile(path, stream.Length, null);
            return onDisk.StartsWith(Gzip.Magic) ? FromBytes(path, onDisk.Read(0, onDisk.Length)) : onDisk;
        }

        // A small file, or a pipe, whose length is known only at its end.
        using var copy = new MemoryStream();
        var buffer = new byte[1 << 16];
        for (int count; (count = stream.Read(buffer)) > 0;)
        {
            CheckFitsInMemory(path, copy.Length + count);
            copy.Write(buffer, 0, count);
        }

        return FromBytes(path, copy.GetBuffer().AsMemory(0, (int)copy.Length));
    });

    public static InputFile FromBytes(string name, ReadOnlyMemory<byte> bytes)
    {
        var gzipped = bytes.Span.StartsWith(Gzip.Magic);
        var contents = gzipped ? Gzip.Unpack(name, bytes) : bytes;
        return new(name, contents.Length, contents) { WasGzipped = gzipped };
    }

    public bool StartsWith(ReadOnlySpan<byte> magic) => Length >= magic.Length && Read(0, magic.Length).Span.SequenceEqual(magic);

    public ReadOnlyMemory<byte> Read(long offset, long count)
    {
        Require(offset, count);
        CheckFitsInMemory(Path, count);
        return contents?.Slice((int)offset, (int)count) ?? Fill(new byte[count], offset);
    }

    /// <summary>Consecutive records, a whole number of them at a time. A block is valid until the next is taken.</summary>
    public IEnumerable<ReadOnlyMemory<byte>> Blocks(long offset, long records, int recordBytes)
    {
        var remaining = InputLimits.Product(records, recordBytes);
        Require(offset, remaining);
        var step = (int)Math.Min(remaining, Math.Max(1, BlockBytes / Math.Max(1, recordBytes)) * recordBytes);
        var buffer = contents is null ? new byte[step] : null;
        for (; remaining > 0; offset += step, remaining -= step)
        {
            var count = (int)Math.Min(step, remaining);
            yield return contents?.Slice((int)offset, count) ?? Fill(buffer.AsMemory(0, count), offset);
        }
    }

    /// <summary>Refuses a file that ends before the given bytes do.</summary>
    public void Require(long offset, long count)
    {
        if (count > Length - offset)
        {
            throw Truncated(
                $"it has {InputLimits.Size(Length)} where its header promises {InputLimits.Size((double)offset + count)}");
        }
    }

    public InputException Truncated(string detail) =>
        new(Path, $"the file is truncated: {detail}", "Download, copy or write it again.");

    private ReadOnlyMemory<byte> Fill(Memory<byte> buffer, long offset) => Guard(Path, () =>
    {
        using var stream = new FileStream(Path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
        stream.Position = offset;
        stream.ReadExactly(buffer.Span);
        return buffer;
    });

    private static void CheckFitsInMemory(string path, long bytes)
    {
        if (bytes > InputLimits.BytesInMemory)
        {
            throw new InputException(
                path, $"it is too large to read in one piece; the limit is {InputLimits.Size(InputLimits.BytesInMemory)}",
                "Store the data in an uncompressed file, or split them.");
        }
    }

    private static T Guard<T>(string path, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            var (cause, remedy) = error switch
            {
                _ when Directory.Exists(path) => ("this is a folder, not a file", "Name a file in it."),
                FileNotFoundException or DirectoryNotFoundException => (
                    "the file does not exist", $"Check the name; it was not found as {System.IO.Path.GetFullPath(path)}"),
                UnauthorizedAccessException => ("there is no permission to read the file", "Change its permissions."),
                ArgumentException => ("this is not a valid file name", "Check the name."),
                _ => ($"the file cannot be read ({error.Message.TrimEnd('.')})", "Check the file and its disk, then try again."),
            };
            throw new InputException(path, cause, remedy, error);
        }
    }
}
