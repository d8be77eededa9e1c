using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace D4po.IO;

/// <summary>NumPy's .npy format, versions 1 to 3: a Python dictionary as text, then the raw values.</summary>
internal static partial class NumpyFile
{
    private const int LongestHeader = 1 << 16;

    public static bool IsNumpy(InputFile file) => file.StartsWith([0x93, .. "NUMPY"u8]);

    public static StoredArray Read(InputFile file)
    {
        var (header, offset) = ReadHeader(file);
        var (type, order, axes) = (TypeEntry().Match(header), OrderEntry().Match(header), ShapeEntry().Match(header));
        if (!order.Success || !axes.Success)
        {
            throw Unreadable(file, "its NumPy header is damaged");
        }

        var shape = axes.Groups[1].Captures.Select(length => long.Parse(length.Value, CultureInfo.InvariantCulture)).ToArray();
        if (shape.Length > InputLimits.Axes)
        {
            throw Unreadable(file, $"it has {shape.Length} axes, above the limit of {InputLimits.Axes}");
        }

        var (code, bigEndian) = (type.Groups[2].Value, type.Groups[1].Value == ">");
        var format = new NumberFormat(
            TypeOf(code) ?? throw Unreadable(file, "it holds objects, records, text or dates, not numbers"), bigEndian);
        var (isComplex, isLong) = (code[0] == 'c', code is "f16" or "c32");
        var parts = InputLimits.Product([.. shape, isComplex ? 2 : 1]);
        file.Require(offset, InputLimits.Product(parts, isLong ? 16 : format.Bytes));
        var count = InputLimits.CheckedCount(file.Path, isComplex ? [.. shape, 2] : shape);
        var values = isLong ? ReadLongDoubles(file.Read(offset, 16L * count).Span, bigEndian) : format.Read(file, offset, count);
        values = isComplex ? RealParts(file, values) : values;

        int[] lengths = [.. shape.Select(length => (int)length)];
        var fortran = order.Groups[1].Value == "True";
        var array = fortran ? new NumericArray([.. Enumerable.Reverse(lengths)], values).Transposed() : new(lengths, values);
        var typeName = code == "b1" ? "bool" : isComplex ? "complex" : isLong ? "long double" : format.ToString();
        return new(
            file.Path, array, $"NumPy array, {typeName}{(bigEndian ? ", big-endian" : "")}{(fortran ? ", Fortran order" : "")}");
    }

    private static (string Header, long DataOffset) ReadHeader(InputFile file)
    {
        var start = file.Read(0, 12).Span;
        var (length, offset) = start[6] switch
        {
            1 => (BinaryPrimitives.ReadUInt16LittleEndian(start[8..]), 10),
            2 or 3 => (BinaryPrimitives.ReadUInt32LittleEndian(start[8..]), 12),
            _ => throw Unreadable(file, $"version {start[6]} of the NumPy format is not known"),
        };
        return length <= LongestHeader
            ? (Encoding.UTF8.GetString(file.Read(offset, length).Span), offset + length)
            : throw Unreadable(file, $"its NumPy header is longer than the limit of {InputLimits.Size(LongestHeader)}");
    }

    private static NumberType? TypeOf(string code) => code switch
    {
        "b1" or "u1" => NumberType.UInt8,
        "i1" => NumberType.Int8,
        "i2" => NumberType.Int16,
        "u2" => NumberType.UInt16,
        "i4" => NumberType.Int32,
        "u4" => NumberType.UInt32,
        "i8" => NumberType.Int64,
        "u8" => NumberType.UInt64,
        "f2" => NumberType.Float16,
        "f4" or "c8" => NumberType.Float32,
        "f8" or "c16" or "f16" or "c32" => NumberType.Float64,
        _ => null,
    };

    private static double[] RealParts(InputFile file, double[] pairs) => pairs.Where((_, i) => i % 2 == 1).All(part => part == 0)
        ? [.. pairs.Where((_, i) => i % 2 == 0)]
        : throw new InputException(
            file.Path, "it holds complex numbers with an imaginary part", "Save their real part or modulus.");

    /// <summary>
    /// The header does not say whether these are x86's 80 bits with padding or IEEE's 128. The former store the leading bit
    /// of the significand, which tells them apart.
    /// </summary>
    private static double[] ReadLongDoubles(ReadOnlySpan<byte> bytes, bool bigEndian)
    {
        var stored = new UInt128[bytes.Length / 16];
        for (var i = 0; i < stored.Length; i++)
        {
            var value = bytes[(16 * i)..];
            stored[i] = bigEndian
                ? BinaryPrimitives.ReadUInt128BigEndian(value)
                : BinaryPrimitives.ReadUInt128LittleEndian(value);
        }

        var x86 = stored.Any(bits => (ulong)bits != 0)
            && stored.All(bits => ((ushort)(bits >> 64) & 0x7fff) != 0 == (long)(ulong)bits < 0);
        return Array.ConvertAll(stored, bits => x86
            ? Compose((ushort)(bits >> 64), (ulong)bits)
            : Compose((ushort)(bits >> 112), (ulong)(bits >> 49) | (1UL << 63)));

        static double Compose(ushort signAndExponent, ulong significand)
        {
            var exponent = signAndExponent & 0x7fff;
            var size = exponent == 0x7fff && significand << 1 != 0 ? double.NaN : Math.ScaleB(significand, exponent - 16383 - 63);
            return signAndExponent == exponent ? size : -size;
        }
    }

    private static InputException Unreadable(InputFile file, string cause) =>
        new(file.Path, cause, "Save a plain array of numbers with numpy.save.");

    [GeneratedRegex("""['"]descr['"]\s*:\s*['"]([<>|=]?)([a-z][0-9]+)['"]""")]
    private static partial Regex TypeEntry();

    [GeneratedRegex("""['"]fortran_order['"]\s*:\s*(True|False)""")]
    private static partial Regex OrderEntry();

    [GeneratedRegex("""['"]shape['"]\s*:\s*\((?>\s*([0-9]{1,18})L?\s*(?:,|(?=\))))*\s*\)""")]
    private static partial Regex ShapeEntry();
}
