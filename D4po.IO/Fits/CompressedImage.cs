using System.IO.Compression;

namespace D4po.IO;

/// <summary>An image stored as a table with one compressed tile in each row (FITS standard 4.0, section 10).</summary>
internal sealed class CompressedImage
{
    private const int QuantisedZero = -2147483646;

    private readonly FitsTable table;
    private readonly NumberFormat format;
    private readonly string method;
    private readonly int[] shape;
    private readonly int[] tileShape;
    private readonly (int Count, ReadOnlyMemory<byte> Bytes)[] tiles;
    private readonly (int Count, ReadOnlyMemory<byte> Bytes)[]? gzippedTiles;
    private readonly double[][]? plainTiles;
    private readonly double[]? scales;
    private readonly double[]? zeros;
    private readonly double[]? blanks;
    private readonly int riceBytes;
    private readonly int riceBlock;

    private CompressedImage(FitsHdu hdu)
    {
        table = new(hdu);
        format = hdu.ImageFormat;
        method = Header.Code("ZCMPTYPE") switch
        {
            "RICE_1" or "RICE_ONE" => "RICE_1",
            ("GZIP_1" or "GZIP_2" or "NOCOMPRESS") and var known => known,
            var other =>
                throw new InputException(hdu.Source, $"the compression '{other}' is not supported", "Unpack it with funpack."),
        };
        shape = [.. hdu.Shape.Select(length => (int)length)];
        tileShape = [.. shape.Select(TileLength)];
        var tileCount = InputLimits.Product(shape.Select((_, axis) => (long)TilesAlong(axis)));
        Header.Integer("NAXIS2", tileCount, tileCount);
        InputLimits.CheckExpansion(hdu.Source, InputLimits.Product(hdu.Shape), hdu.DataBytes);

        tiles = table.HeapArrays(table["COMPRESSED_DATA"]);
        gzippedTiles = table.Find("GZIP_COMPRESSED_DATA") is { } gzipped ? table.HeapArrays(gzipped) : null;
        plainTiles = table.Find("UNCOMPRESSED_DATA") is { } plain ? table.ReadRows(plain) : null;
        (scales, zeros, blanks) = (PerTile("ZSCALE"), PerTile("ZZERO"), PerTile("ZBLANK"));
        (riceBytes, riceBlock) = (Parameter("BYTEPIX", 4), Parameter("BLOCKSIZE", 32));
        if (method == "RICE_1" && riceBytes is not (1 or 2 or 4))
        {
            throw new InputException(
                hdu.Source, $"Rice compression of {riceBytes}-byte values is not supported", "Unpack it first.");
        }
    }

    private FitsHeader Header => table.Header;

    /// <summary>The pixels of an image whose size has been checked against the limits.</summary>
    public static double[] Read(FitsHdu hdu, int count)
    {
        var image = new CompressedImage(hdu);
        var tilePixels = InputLimits.Product(image.tileShape.Select(length => (long)length));
        if (tilePixels * sizeof(double) > InputLimits.BytesInMemory)
        {
            throw new InputException(
                hdu.Source, "its tiles are too large; the limit is 250 million pixels", "Unpack it with funpack.");
        }

        var (values, buffer) = (new double[count], new double[tilePixels]);
        for (var tile = 0; tile < image.tiles.Length; tile++)
        {
            try
            {
                image.ReadInto(values, tile, buffer);
            }
            catch (Exception error) when (error is InvalidDataException or IOException)
            {
                throw image.table.Damaged($"tile {tile + 1} cannot be decompressed");
            }
        }

        return values;
    }

    private void ReadInto(double[] image, int tile, double[] buffer)
    {
        Span<int> start = stackalloc int[shape.Length];
        Span<int> extent = stackalloc int[shape.Length];
        var count = 1;
        for (int axis = shape.Length - 1, rest = tile; axis >= 0; rest /= TilesAlong(axis), axis--)
        {
            start[axis] = rest % TilesAlong(axis) * tileShape[axis];
            extent[axis] = Math.Min(tileShape[axis], shape[axis] - start[axis]);
            count *= extent[axis];
        }

        Decode(tile, buffer.AsSpan(0, count));
        for (var first = 0; first < count; first += extent[^1])
        {
            var target = 0;
            for (int axis = shape.Length - 1, rest = first, stride = 1; axis >= 0; rest /= extent[axis], stride *= shape[axis--])
            {
                target += (start[axis] + rest % extent[axis]) * stride;
            }

            buffer.AsSpan(first, extent[^1]).CopyTo(image.AsSpan(target));
        }
    }

    private void Decode(int tile, Span<double> values)
    {
        if (tiles[tile].Count == 0 && plainTiles?[tile] is { } plain && plain.Length == values.Length)
        {
            plain.CopyTo(values);
            return;
        }

        // A tile that could not be quantised, such as a constant one, is gzipped as it is in a column of its own.
        var fallback = tiles[tile].Count == 0;
        var bytes = fallback
            ? Inflate(gzippedTiles?[tile].Bytes ?? default, values.Length)
            : Decompress(tiles[tile].Bytes, values.Length);
        var quantised = !format.IsInteger && !fallback && scales is not null && Header.Code("ZQUANTIZ") != "NONE";
        var type = (format.IsInteger || quantised, (double)bytes.Length / values.Length) switch
        {
            (true, 1) => NumberType.UInt8,
            (true, 2) => NumberType.Int16,
            (true, 4) => NumberType.Int32,
            (true, 8) => NumberType.Int64,
            (false, 4) => NumberType.Float32,
            (false, 8) => NumberType.Float64,
            _ => throw new InvalidDataException(),
        };
        var blank = blanks is null ? format.Blank : (long)blanks[tile];
        if (quantised)
        {
            new NumberFormat(type, Blank: blank).Decode(bytes, values);
            Restore(tile, values);
        }
        else
        {
            (format with { Type = type, Blank = blank }).Decode(bytes, values);
        }
    }

    /// <summary>value = ZZERO + ZSCALE × (stored − dither + ½).</summary>
    private void Restore(int tile, Span<double> values)
    {
        var (dithered, keepsZero) = Header.Code("ZQUANTIZ") switch
        {
            null or "NO_DITHER" => (false, false),
            "SUBTRACTIVE_DITHER_1" => (true, false),
            "SUBTRACTIVE_DITHER_2" => (true, true),
            _ => throw Header.Invalid("ZQUANTIZ", "NO_DITHER, SUBTRACTIVE_DITHER_1 or SUBTRACTIVE_DITHER_2"),
        };
        var dither = new Dither(tile, dithered ? Header.Integer("ZDITHER0", 0, int.MaxValue, 1) : 1);
        var (scale, zero) = (scales![tile], zeros?[tile] ?? 0);
        foreach (ref var value in values)
        {
            var restored = zero + scale * (dithered ? value - dither.Next() + 0.5 : value);
            restored = keepsZero && value == QuantisedZero ? 0 : format.Type == NumberType.Float32 ? (float)restored : restored;
            value = format.Zero + format.Scale * restored;
        }
    }

    private ReadOnlySpan<byte> Decompress(ReadOnlyMemory<byte> packed, int count) => method switch
    {
        "RICE_1" => new RiceDecoder(packed.Span).Decode(count, riceBytes, riceBlock),
        "GZIP_1" => Inflate(packed, count),
        "GZIP_2" => Unshuffle(Inflate(packed, count), count),
        _ => packed.Span,
    };

    private static ReadOnlySpan<byte> Inflate(ReadOnlyMemory<byte> packed, int count)
    {
        var source = new MemoryStream(packed.ToArray());
        using Stream stream = packed.Span.StartsWith(Gzip.Magic)
            ? new GZipStream(source, CompressionMode.Decompress)
            : new ZLibStream(source, CompressionMode.Decompress);
        var bytes = new byte[count * sizeof(double) + 1];
        return bytes.AsSpan(0, stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false));
    }

    /// <summary>GZIP_2 stores the first bytes of all values, then the second bytes, and so on.</summary>
    private static byte[] Unshuffle(ReadOnlySpan<byte> shuffled, int count)
    {
        var (bytes, size) = (new byte[shuffled.Length], shuffled.Length / count);
        for (var b = 0; b < size; b++)
        {
            for (var i = 0; i < count; i++)
            {
                bytes[i * size + b] = shuffled[b * count + i];
            }
        }

        return bytes;
    }

    private int TileLength(int length, int axis) =>
        (int)Math.Min(
            length, Header.Integer($"ZTILE{shape.Length - axis}", 1, long.MaxValue, axis == shape.Length - 1 ? length : 1));

    private int TilesAlong(int axis) => (shape[axis] - 1) / tileShape[axis] + 1;

    private double[]? PerTile(string name) => table.Find(name) is not null ? table.Scalars(name)
        : Header.Number(name) is { } value ? [.. Enumerable.Repeat(value, table.Rows)]
        : null;

    private int Parameter(string name, int fallback) =>
        Enumerable.Range(1, 9).FirstOrDefault(i => Header.Code($"ZNAME{i}") == name) is > 0 and var index
            ? (int)Header.Integer($"ZVAL{index}", 1, 1 << 16)
            : fallback;
}
