namespace D4po.IO;

/// <summary>The largest inputs that are read. Each is checked before memory is set aside for it.</summary>
internal static class InputLimits
{
    public const int Values = 2_000_000_000;
    public const int Axes = 32;
    public const int BytesInMemory = 2_000_000_000;
    public const int TextBytes = 1_000_000_000;
    public const int TextLines = 20_000_000;
    public const int LineLength = 20_000_000;
    public const int Hdus = 10_000;
    public const int HeaderCards = 100_000;

    // Twice what gzip reaches on constant bytes; small arrays are let through whatever their storage.
    private const int ValuesPerByte = 2_000;
    private const int FreeValues = 20_000_000;

    /// <summary>The product of the lengths, which stops at <see cref="long.MaxValue"/> instead of overflowing.</summary>
    public static long Product(params IEnumerable<long> lengths) =>
        lengths.Aggregate(1L, (product, length) => (long)Int128.Min((Int128)product * length, long.MaxValue));

    /// <summary>The number of values in an array of this shape, if it is within the limits and fits in memory.</summary>
    public static int CheckedCount(string file, params IReadOnlyList<long> shape)
    {
        var count = Product(shape);
        if (count > Values || shape.Any(length => length > Values))
        {
            throw new InputException(
                file, $"an array of {string.Join(" x ", shape)} values is too large; the limit is {Values:N0} values",
                "Cut out the part you need, or use coarser bins.");
        }

        var available = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        if (count * sizeof(double) > available)
        {
            throw new InputException(
                file, $"the array is too large: it needs {Size(count * 8.0)} of memory and there are {Size(available)}",
                "Cut out the part you need, use coarser bins, or use a machine with more memory.");
        }

        return (int)count;
    }

    /// <summary>Refuses compressed or sparse data that claim far more values than their bytes can describe.</summary>
    public static void CheckExpansion(string file, long values, long storedBytes)
    {
        if (values > FreeValues + Product(ValuesPerByte, storedBytes))
        {
            throw new InputException(
                file, $"{values:N0} values from {Size(storedBytes)} is too large a ratio; the limit is {ValuesPerByte:N0} a byte",
                "If the file is not damaged, store the data in full.");
        }
    }

    public static string Size(double bytes) => bytes switch
    {
        < 1e6 => $"{bytes:N0} bytes",
        < 1e9 => $"{bytes / 1e6:0.#} MB",
        < 1e12 => $"{bytes / 1e9:0.#} GB",
        _ => $"{bytes / 1e12:0.#} TB",
    };
}
