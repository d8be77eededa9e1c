using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;

namespace D4po.IO;

internal enum NumberType { UInt8, Int8, Int16, UInt16, Int32, UInt32, Int64, UInt64, Float16, Float32, Float64 }

/// <summary>How numbers are stored: value = Zero + Scale × stored, and a stored integer equal to Blank means NaN.</summary>
internal sealed record NumberFormat(NumberType Type, bool BigEndian = true, double Scale = 1, double Zero = 0, long? Blank = null)
{
    private const double TwoToThe63 = 9223372036854775808.0;

    public int Bytes => Type switch
    {
        NumberType.UInt8 or NumberType.Int8 => 1,
        NumberType.Int16 or NumberType.UInt16 or NumberType.Float16 => 2,
        NumberType.Int32 or NumberType.UInt32 or NumberType.Float32 => 4,
        _ => 8,
    };

    public bool IsInteger => Type < NumberType.Float16;

    /// <summary>The type as NumPy would name it; FITS marks the other signedness by an offset of half the range.</summary>
    public override string ToString() => (Type, Scale, Zero) switch
    {
        (NumberType.UInt8, 1, -128) => "int8",
        (NumberType.Int16, 1, 32768) or (NumberType.Int32, 1, 2147483648) or (NumberType.Int64, 1, TwoToThe63) =>
            $"uint{8 * Bytes}",
        _ => Type.ToString().ToLowerInvariant() + (Scale == 1 && Zero == 0 ? "" : $" scaled by {Scale:G6} with offset {Zero:G6}"),
    };

    public double[] Read(InputFile file, long offset, int count)
    {
        file.Require(offset, (long)count * Bytes);
        var values = GC.AllocateUninitializedArray<double>(count);
        var done = 0;
        foreach (var block in file.Blocks(offset, count, Bytes))
        {
            Decode(block.Span, values.AsSpan(done, block.Length / Bytes));
            done += block.Length / Bytes;
        }

        return values;
    }

    public void Decode(ReadOnlySpan<byte> stored, Span<double> values)
    {
        // Pieces that stay in the first-level cache between swapping and widening.
        const int piece = 512;
        var size = Bytes;
        Span<byte> native = stackalloc byte[Math.Min(piece, values.Length) * size];
        for (var start = 0; start < values.Length; start += piece)
        {
            var count = Math.Min(piece, values.Length - start);
            Reorder(stored.Slice(start * size, count * size), native);
            Widen(native, values.Slice(start, count));
        }
    }

    /// <summary>Copies between the stored byte order and the processor's, in either direction; may work in place.</summary>
    public void Reorder(ReadOnlySpan<byte> from, Span<byte> to)
    {
        switch (BigEndian == BitConverter.IsLittleEndian ? Bytes : 1)
        {
            case 2: BinaryPrimitives.ReverseEndianness(As<short>(from), MemoryMarshal.Cast<byte, short>(to)); break;
            case 4: BinaryPrimitives.ReverseEndianness(As<int>(from), MemoryMarshal.Cast<byte, int>(to)); break;
            case 8: BinaryPrimitives.ReverseEndianness(As<long>(from), MemoryMarshal.Cast<byte, long>(to)); break;
            default: from.CopyTo(to); break;
        }
    }

    private void Widen(ReadOnlySpan<byte> native, Span<double> values)
    {
        switch (Type)
        {
            case NumberType.UInt8: Widen<byte>(native, values); break;
            case NumberType.Int8: Widen<sbyte>(native, values); break;
            case NumberType.Int16: Widen<short>(native, values); break;
            case NumberType.UInt16: Widen<ushort>(native, values); break;
            case NumberType.Int32: Widen<int>(native, values); break;
            case NumberType.UInt32: Widen<uint>(native, values); break;
            case NumberType.Int64 when Scale == 1 && Zero == TwoToThe63: WidenOffsetUnsigned(As<long>(native), values); break;
            case NumberType.Int64: Widen<long>(native, values); break;
            case NumberType.UInt64: Widen<ulong>(native, values); break;
            case NumberType.Float16: Widen<Half>(native, values); break;
            case NumberType.Float32: Widen<float>(native, values); break;
            default: Widen<double>(native, values); break;
        }
    }

    private void Widen<T>(ReadOnlySpan<byte> native, Span<double> values) where T : struct, INumber<T>
    {
        var stored = As<T>(native)[..values.Length];
        for (var i = 0; i < stored.Length; i++)
        {
            values[i] = double.CreateTruncating(stored[i]);
        }

        if (Scale != 1 || Zero != 0)
        {
            foreach (ref var value in values)
            {
                value = Zero + Scale * value;
            }
        }

        if (IsInteger && Blank is { } blank)
        {
            for (var i = 0; i < stored.Length; i++)
            {
                values[i] = long.CreateTruncating(stored[i]) == blank ? double.NaN : values[i];
            }
        }
    }

    // Adding 2^63 in floating point would round every count below 1024 away.
    private void WidenOffsetUnsigned(ReadOnlySpan<long> stored, Span<double> values)
    {
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = stored[i] == Blank ? double.NaN : (double)(ulong)(stored[i] ^ long.MinValue);
        }
    }

    private static ReadOnlySpan<T> As<T>(ReadOnlySpan<byte> bytes) where T : struct => MemoryMarshal.Cast<byte, T>(bytes);
}
