using System.Buffers.Binary;

namespace D4po.IO;

/// <summary>
/// A binary or ASCII table. Columns are found by name in any case, and read with scaling applied and nulls as NaN.
/// </summary>
internal sealed class FitsTable
{
    private readonly int rowBytes;
    private ReadOnlyMemory<byte>? heap;

    public FitsTable(FitsHdu hdu)
    {
        Hdu = hdu;
        Header.Integer("NAXIS", 2, 2);
        rowBytes = (int)Header.Integer("NAXIS1", 0, InputLimits.BytesInMemory);
        Rows = (int)Header.Integer("NAXIS2", 0, InputLimits.Values) * Math.Sign(rowBytes);
        var columns = new FitsColumn[Header.Integer("TFIELDS", 0, 999)];
        for (var i = 0; i < columns.Length; i++)
        {
            columns[i] = Header.Code("XTENSION") == "TABLE"
                ? FitsColumn.OfAsciiTable(Header, i + 1)
                : FitsColumn.OfBinaryTable(Header, i + 1, i == 0 ? 0 : columns[i - 1].Offset + columns[i - 1].Bytes);
            if (columns[i].Offset + columns[i].Bytes > rowBytes)
            {
                throw Header.Invalid(
                    "NAXIS1", $"at least {columns[i].Offset + columns[i].Bytes} to hold column {columns[i].Name}");
            }
        }

        Columns = columns;
    }

    private delegate void CellReader(int row, ReadOnlySpan<byte> cell);

    public FitsHdu Hdu { get; }

    public FitsHeader Header => Hdu.Header;

    public int Rows { get; }

    public IReadOnlyList<FitsColumn> Columns { get; }

    /// <summary>The column with this name, which must exist.</summary>
    public FitsColumn this[string name] => Find(name) ?? throw new InputException(
        Hdu.Source, $"there is no column {name}", $"The table has {string.Join(", ", Columns.Select(column => column.Name))}.");

    /// <summary>The bytes after the rows, where variable-length arrays lie.</summary>
    public ReadOnlyMemory<byte> Heap => heap ??= ReadHeap();

    public FitsColumn? Find(string name) =>
        Columns.FirstOrDefault(column => column.Name.Equals(name, StringComparison.OrdinalIgnoreCase));

    /// <summary>All values of a column, row after row.</summary>
    public double[] Numbers(string name) => Read(this[name]).Values;

    /// <summary>A column that must hold one number in each row.</summary>
    public double[] Scalars(string name) => Numbers(name) is var values && values.Length == Rows
        ? values
        : throw new InputException(Hdu.Source, $"column {name} does not hold one number in each row", "Use a column that does.");

    /// <summary>A column as [row, axes of a cell]. Variable-length arrays must all have one length.</summary>
    public NumericArray Read(FitsColumn column)
    {
        RequireNumbers(column);
        if (column.IsVariable)
        {
            var rows = ReadRows(column);
            var length = rows.FirstOrDefault()?.Length ?? 0;
            return rows.All(row => row.Length == length)
                ? new([Rows, length], [.. rows.SelectMany(row => row)])
                : throw new InputException(
                    Hdu.Source, $"the rows of column {column.Name} differ in length", "Give them one length.");
        }

        var count = column.CellCount;
        var values = new double[InputLimits.CheckedCount(Hdu.Source, Rows, count)];
        if (column.ImpliedDecimals is not null)
        {
            ForEachCell(column, (row, cell) => values[row] = ParseAscii(column, row, FitsHeader.Decode(cell).Trim()));
        }
        else if (column.Code == 'X')
        {
            ForEachCell(column, (row, cell) => column.Decode(cell, values.AsSpan(row * count, count)));
        }
        else
        {
            DecodeGathered(column, values);
        }

        return new([Rows, .. column.CellShape], values);
    }

    /// <summary>Each row's values, whether the column has fixed or variable length.</summary>
    public double[][] ReadRows(FitsColumn column)
    {
        RequireNumbers(column);
        if (!column.IsVariable)
        {
            return column.CellCount == 0
                ? [.. Enumerable.Repeat<double[]>([], Rows)]
                : [.. Read(column).Values.Chunk(column.CellCount)];
        }

        return Array.ConvertAll(HeapArrays(column), stored =>
        {
            var values = new double[stored.Count];
            column.Decode(stored.Bytes.Span, values);
            return values;
        });
    }

    /// <summary>Each row of a fixed column of bits or logical values as one number, whose lowest bit is the row's last.</summary>
    public long[] Masks(FitsColumn column)
    {
        var (masks, bits) = (new long[Rows], new double[Rows == 0 ? 0 : InputLimits.CheckedCount(Hdu.Source, column.CellCount)]);
        ForEachCell(column, (row, cell) =>
        {
            column.Decode(cell, bits);
            foreach (var bit in bits)
            {
                masks[row] = masks[row] << 1 | (bit == 1 ? 1L : 0);
            }
        });
        return masks;
    }

    public string[] Strings(string name)
    {
        var column = this[name];
        if (!column.IsText)
        {
            throw new InputException(Hdu.Source, $"column {column.Name} holds numbers, not text", "Check the column's name.");
        }

        if (column.IsVariable)
        {
            return Array.ConvertAll(HeapArrays(column), stored => Text(stored.Bytes.Span));
        }

        var strings = new string[Rows];
        ForEachCell(column, (row, cell) => strings[row] = Text(cell));
        return strings;

        static string Text(ReadOnlySpan<byte> cell) =>
            FitsHeader.Decode(cell.IndexOf((byte)0) is >= 0 and var end ? cell[..end] : cell).TrimEnd();
    }

    /// <summary>The number of elements and the undecoded bytes of each row of a variable-length column.</summary>
    public (int Count, ReadOnlyMemory<byte> Bytes)[] HeapArrays(FitsColumn column)
    {
        if (!column.IsVariable)
        {
            throw Header.Invalid($"TFORM{column.Number}", "a variable-length format such as 1PB");
        }

        var arrays = new (int Count, ReadOnlyMemory<byte> Bytes)[Rows];
        var total = 0L;
        ForEachCell(column, (row, cell) =>
        {
            var (count, start) = cell.Length == 8
                ? (BinaryPrimitives.ReadUInt32BigEndian(cell), BinaryPrimitives.ReadUInt32BigEndian(cell[4..]))
                : (BinaryPrimitives.ReadInt64BigEndian(cell), BinaryPrimitives.ReadInt64BigEndian(cell[8..]));
            if (count != 0 && (count is < 0 or > InputLimits.Values || start < 0 || column.BytesOf(count) > Heap.Length - start))
            {
                throw Damaged($"row {row + 1} of column {column.Name} points outside the table's heap");
            }

            arrays[row] = count == 0 ? default : ((int)count, Heap.Slice((int)start, (int)column.BytesOf(count)));
            total += count;
        });

        // Rows may share their storage, which would let a small file claim any amount of memory.
        InputLimits.CheckedCount(Hdu.Source, total);
        InputLimits.CheckExpansion(Hdu.Source, total, Hdu.DataBytes);
        return arrays;
    }

    public InputException Damaged(string detail) =>
        new(Hdu.Source, $"the data are damaged: {detail}", "Download or write the file again, or check it with fitsverify.");

    // Gathering a column's bytes first lets the byte swap run over whole vectors.
    private void DecodeGathered(FitsColumn column, double[] values)
    {
        var (count, offset) = (column.CellCount, (int)column.Offset);
        var cellBytes = (int)column.BytesOf(count);
        var done = 0;
        byte[]? gathered = null;
        foreach (var block in Hdu.File.Bytes.Blocks(Hdu.DataOffset, Rows, rowBytes))
        {
            var stored = block.Span;
            var rows = stored.Length / rowBytes;
            gathered ??= new byte[rows * cellBytes];
            for (var row = 0; row < rows; row++)
            {
                stored.Slice(row * rowBytes + offset, cellBytes).CopyTo(gathered.AsSpan(row * cellBytes));
            }

            column.Decode(gathered, values.AsSpan(done, rows * count));
            done += rows * count;
        }
    }

    private void ForEachCell(FitsColumn column, CellReader read)
    {
        var row = 0;
        foreach (var block in Hdu.File.Bytes.Blocks(Hdu.DataOffset, Rows, rowBytes))
        {
            for (var start = 0; start < block.Length; start += rowBytes)
            {
                read(row++, block.Span.Slice(start + (int)column.Offset, (int)column.Bytes));
            }
        }
    }

    private double ParseAscii(FitsColumn column, int row, string field)
    {
        if (field == Header.Text($"TNULL{column.Number}")?.Trim())
        {
            return double.NaN;
        }

        // Fortran's rules: blanks mean zero, a signed exponent needs no letter, and the decimal point may be implied.
        var sign = field.AsSpan().LastIndexOfAny('+', '-');
        var number = field == "" ? "0" : sign > 0 && !char.IsLetter(field[sign - 1]) ? field.Insert(sign, "E") : field;
        var value = FitsCard.ParseReal(number)
            ?? throw Damaged(
                $"row {row + 1} of column {column.Name} holds '{InputException.Excerpt(field)}', which is not a number");
        return column.Format.Zero
            + column.Format.Scale * (field.Contains('.') ? value : value / Math.Pow(10, column.ImpliedDecimals ?? 0));
    }

    private ReadOnlyMemory<byte> ReadHeap()
    {
        var rowsEnd = (long)Rows * rowBytes;
        var start = Header.Integer("THEAP") is null or 0 ? rowsEnd : Header.Integer("THEAP", rowsEnd, Hdu.DataBytes);
        return Hdu.File.Bytes.Read(Hdu.DataOffset + start, Hdu.DataBytes - start);
    }

    private void RequireNumbers(FitsColumn column)
    {
        if (!column.IsNumeric)
        {
            throw new InputException(
                Hdu.Source, $"column {column.Name} holds {(column.IsText ? "text" : "complex numbers")}",
                "Use a column of real numbers.");
        }
    }
}
