using System.Text;

namespace D4po.IO;

/// <summary>A column of a binary table that is to be written.</summary>
internal sealed class OutputColumn
{
    private readonly double[]? numbers;
    private readonly string[]? strings;
    private readonly int[] cellShape = [];
    private readonly NumberFormat format = new(NumberType.UInt8);
    private readonly int repeat;

    /// <summary>One number in each row.</summary>
    public OutputColumn(string name, double[] values, string? unit = null, NumberType type = NumberType.Float64)
        : this(name, new NumericArray([values.Length], values), unit, type)
    {
    }

    /// <summary>A vector or array in each row; the first axis counts the rows.</summary>
    public OutputColumn(string name, NumericArray values, string? unit = null, NumberType type = NumberType.Float64)
    {
        (Name, Unit, Rows, numbers, format) =
            (name, unit, values.Shape[0], values.Values, FitsNumbers.FormatFor(type, values.Values));
        cellShape = [.. values.Shape.Skip(1)];
        repeat = cellShape.Aggregate(1, (product, length) => product * length);
    }

    public OutputColumn(string name, IEnumerable<string> values)
    {
        strings = [.. values.Select(FitsCard.Printable)];
        (Name, Rows, repeat) = (name, strings.Length, strings.Select(text => text.Length).Append(1).Max());
    }

    public string Name { get; }

    public string? Unit { get; }

    public int Rows { get; }

    public int Bytes => repeat * format.Bytes;

    public IEnumerable<FitsCard> Cards(int number)
    {
        yield return new($"TTYPE{number}", Name);
        yield return new($"TFORM{number}", $"{repeat}{(strings is null ? FitsNumbers.Codes(format.Type).Letter : 'A')}");
        if (!string.IsNullOrEmpty(Unit))
        {
            yield return new($"TUNIT{number}", Unit);
        }

        if (repeat > 0 && cellShape is [1] or [_, _, ..])
        {
            yield return new($"TDIM{number}", $"({string.Join(',', Enumerable.Reverse(cellShape))})");
        }

        if (format.Blank is { } blank)
        {
            yield return new($"TNULL{number}", blank);
        }
    }

    public void Encode(int row, Span<byte> cell)
    {
        if (strings is null)
        {
            FitsNumbers.Encode(format, numbers.AsSpan(row * repeat, repeat), cell);
        }
        else
        {
            cell[Encoding.ASCII.GetBytes(strings[row], cell)..].Clear();
        }
    }
}
