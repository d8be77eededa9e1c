using System.Buffers.Binary;
using System.IO.Compression;

namespace D4po.IO;

/// <summary>Unpacks gzip data, refusing what is truncated, damaged or too large.</summary>
internal static class Gzip
{
    /// <summary>Deflate cannot shrink data by more than this factor.</summary>
    public const int LargestRatio = 1032;

    private const int FirstAttemptBytes = 1 << 28;

    // GZipStream takes a broken-off stream for a complete one. So a second member is appended:
    // its text comes out only if everything before it was whole.
    private static readonly byte[] PackedEndMark = Pack(EndMark);

    public static ReadOnlySpan<byte> Magic => [0x1f, 0x8b];

    private static ReadOnlySpan<byte> EndMark => "end of the data"u8;

    public static ReadOnlyMemory<byte> Unpack(string file, ReadOnlyMemory<byte> packed, int limit = InputLimits.BytesInMemory)
    {
        limit = (int)Math.Min(limit, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 2);
        byte[] marked = [.. packed.Span, .. PackedEndMark];

        // The trailer's length is a hint: it is wrong for several members, above 4 GB, and in a damaged file.
        long hint = packed.Length < 4 ? 0 : BinaryPrimitives.ReadUInt32LittleEndian(packed.Span[^4..]);
        var plausible = hint <= Math.Min(FirstAttemptBytes, (long)packed.Length * LargestRatio);
        var buffer = new byte[(plausible ? hint : 0) + EndMark.Length];
        try
        {
            var length = Inflate(marked, buffer, (long)limit + EndMark.Length);
            if (length - EndMark.Length > limit)
            {
                throw new InputException(
                    file, $"it is too large when unpacked; the limit is {InputLimits.Size(limit)}",
                    "Unpack it with gunzip first: a plain FITS or NumPy file has no such limit.");
            }

            if (length > buffer.Length)
            {
                buffer = new byte[length];
                Inflate(marked, buffer, length);
            }

            var result = buffer.AsMemory(0, (int)length);
            return result.Span.EndsWith(EndMark) ? result[..^EndMark.Length]
                : EndsInPaddedTrailer(packed.Span, (uint)length) ? result
                : throw new InvalidDataException();
        }
        catch (Exception error) when (error is InvalidDataException or IOException)
        {
            throw new InputException(file, "the gzip file is truncated or damaged", "Download, copy or pack it again.", error);
        }
    }

    public static byte[] Pack(ReadOnlySpan<byte> bytes)
    {
        using var packed = new MemoryStream();
        using (var stream = new GZipStream(packed, CompressionLevel.Fastest))
        {
            stream.Write(bytes);
        }

        return packed.ToArray();
    }

    /// <summary>Fills the buffer, then only counts what follows, until the limit is passed.</summary>
    private static long Inflate(byte[] packed, Span<byte> buffer, long limit)
    {
        using var stream = new GZipStream(new MemoryStream(packed), CompressionMode.Decompress);
        long length = stream.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false);
        var discarded = new byte[1 << 16];
        for (int count; length <= limit && (count = stream.Read(discarded)) > 0;)
        {
            length += count;
        }

        return length;
    }

    /// <summary>Archives that write whole blocks leave zeros after the trailer, which hide the end mark.</summary>
    private static bool EndsInPaddedTrailer(ReadOnlySpan<byte> packed, uint length)
    {
        Span<byte> trailer = stackalloc byte[4];
        BinaryPrimitives.WriteUInt32LittleEndian(trailer, length);
        return length > 0 && packed[^1] == 0 && packed.TrimEnd((byte)0).EndsWith(trailer.TrimEnd((byte)0));
    }
}
