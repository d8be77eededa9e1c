using System.Globalization;
using System.Text.RegularExpressions;

namespace D4po.IO;

/// <summary>Where a table's column lies in each row, and how it is stored.</summary>
internal sealed partial record FitsColumn
{
    /// <summary>From 1, as in TTYPEn.</summary>
    public int Number { get; private init; }

    public string Name { get; private init; } = "";

    public string? Unit { get; private init; }

    /// <summary>The type letter of TFORM; of the elements, for a variable-length array.</summary>
    public char Code { get; private init; }

    public long Offset { get; private init; }

    public long Bytes { get; private init; }

    /// <summary>The axes of one cell, slowest first; none for a single value or string.</summary>
    public IReadOnlyList<int> CellShape { get; private init; } = [];

    /// <summary>Whether a cell holds the length and heap position of an array.</summary>
    public bool IsVariable { get; private init; }

    /// <summary>In an ASCII table, the digits after a decimal point that is left out; null in a binary table.</summary>
    public int? ImpliedDecimals { get; private init; }

    public NumberFormat Format { get; private init; } = new(NumberType.Float64);

    public bool IsText => Code == 'A';

    public bool IsNumeric => Code is not ('A' or 'C' or 'M');

    public int CellCount => CellShape.Aggregate(1, (product, length) => product * length);

    public static FitsColumn OfBinaryTable(FitsHeader header, int number, long offset)
    {
        var form = BinaryForm().Match(header.Code($"TFORM{number}") ?? "");
        if (!form.Success)
        {
            throw header.Invalid($"TFORM{number}", "a column format such as J, 3E or PD(20)");
        }

        var repeat = form.Groups[1].Length == 0 ? 1 : Whole(form.Groups[1].Value);
        var (descriptor, code) = (form.Groups[2].Value, form.Groups[3].Value[0]);
        var column = Named(header, number, code, code switch
        {
            'I' => NumberType.Int16,
            'J' => NumberType.Int32,
            'K' => NumberType.Int64,
            'E' or 'C' => NumberType.Float32,
            'D' or 'M' => NumberType.Float64,
            _ => NumberType.UInt8,
        });
        return column with
        {
            Offset = offset,
            Bytes = descriptor switch { "P" => 8L * repeat, "Q" => 16L * repeat, _ => column.BytesOf(repeat) },
            IsVariable = descriptor != "" && repeat > 0,
            CellShape = code == 'A' || (descriptor != "" && repeat > 0) ? [] : ReadCellShape(header, number, repeat),
            Format = code is 'B' or 'I' or 'J' or 'K'
                ? column.Format with { Blank = header.Integer($"TNULL{number}") }
                : column.Format,
        };
    }

    public static FitsColumn OfAsciiTable(FitsHeader header, int number)
    {
        var form = AsciiForm().Match(header.Code($"TFORM{number}") ?? "");
        if (!form.Success)
        {
            throw header.Invalid($"TFORM{number}", "a column format such as I6, F8.3 or A20");
        }

        var code = form.Groups[1].Value[0];
        return Named(header, number, code, code == 'I' ? NumberType.Int64 : NumberType.Float64) with
        {
            Offset = header.Integer($"TBCOL{number}", 1, int.MaxValue) - 1,
            Bytes = Whole(form.Groups[2].Value),
            ImpliedDecimals = form.Groups[3].Success && code != 'I' ? Whole(form.Groups[3].Value) : 0,
        };
    }

    /// <summary>The bytes that so many elements take in a binary table.</summary>
    public long BytesOf(long count) => Code switch
    {
        'X' => count / 8 + (count % 8 == 0 ? 0 : 1),
        'C' or 'M' => InputLimits.Product(count, 2 * Format.Bytes),
        _ => InputLimits.Product(count, Format.Bytes),
    };

    /// <summary>Decodes consecutive elements of a binary table. Logical values and bits become 0 and 1.</summary>
    public void Decode(ReadOnlySpan<byte> stored, Span<double> values)
    {
        if (Code is not ('L' or 'X'))
        {
            Format.Decode(stored, values);
            return;
        }

        for (var i = 0; i < values.Length; i++)
        {
            values[i] = Code == 'X'
                ? (stored[i / 8] >> (7 - i % 8)) & 1
                : stored[i] switch { (byte)'T' => 1, (byte)'F' => 0, _ => double.NaN };
        }
    }

    private static FitsColumn Named(FitsHeader header, int number, char code, NumberType type) => new()
    {
        Number = number,
        Name = header.Text($"TTYPE{number}")?.Trim() ?? $"COL{number}",
        Unit = header.Text($"TUNIT{number}")?.Trim(),
        Code = code,
        Format = new(type, Scale: header.Number($"TSCAL{number}") ?? 1, Zero: header.Number($"TZERO{number}") ?? 0),
    };

    private static int[] ReadCellShape(FitsHeader header, int number, int repeat)
    {
        if (repeat == 0 || header.Text($"TDIM{number}")?.Replace(" ", "") is not { } text)
        {
            return repeat == 1 ? [] : [repeat];
        }

        int[] shape = Dimensions().IsMatch(text) ? [.. text[1..^1].Split(',').Select(Whole).Reverse()] : [];
        return shape.Length is > 0 and < InputLimits.Axes && InputLimits.Product(shape.Select(length => (long)length)) <= repeat
            ? shape
            : throw header.Invalid($"TDIM{number}", $"a list such as (4,3) with a product of at most {repeat}");
    }

    private static int Whole(string digits) => int.Parse(digits, CultureInfo.InvariantCulture);

    [GeneratedRegex("^([0-9]{0,9})([PQ]?)([LXBIJKAEDCM])")]
    private static partial Regex BinaryForm();

    [GeneratedRegex(@"^([AIFED])([1-9][0-9]{0,8})(?:\.([0-9]{1,3}))?")]
    private static partial Regex AsciiForm();

    [GeneratedRegex(@"^\([0-9]{1,9}(,[0-9]{1,9})*\)$")]
    private static partial Regex Dimensions();
}
