namespace D4po.IO;

/// <summary>A table of numbers in a text file. A column of other things is an error only once it is asked for.</summary>
internal sealed class TextTable
{
    private readonly List<TextLine> rows;
    private readonly char separator;
    private readonly char mark;
    private readonly int firstColumn;
    private readonly double[] values;
    private readonly (int Line, string Cell)?[] faults;
    private readonly int? emptyRowLine;

    private TextTable(string path, DecodedText decoded)
    {
        Path = path;
        var all = TextLine.Split(path, decoded.Text).Where(line => !line.IsDecoration).ToList();
        var lines = all.FindAll(line => line.AsComment is null);
        var declared = lines.FirstOrDefault().DeclaredSeparator;
        lines.RemoveRange(0, declared is null ? 0 : 1);
        separator = declared ?? TextDialect.Separator(path, lines);

        // A header alone is a list of no events.
        var first = TextHeading.FirstRow(lines, separator) is >= 0 and var found ? found
            : lines.Count == 1 ? 1
            : throw NoNumbers(isEmpty: all.Count == 0);
        (rows, emptyRowLine) = WithoutEmptyRows(lines[first..]);
        var comments = all.TakeWhile(line => line.Number < rows.FirstOrDefault().Number).Select(line => line.AsComment);
        (firstColumn, Width, Labels) = FindColumns(lines[..first], comments.OfType<TextLine>());
        mark = TextDialect.DecimalMark(path, rows, separator);
        values = new double[InputLimits.CheckedCount(path, Rows, Width)];
        faults = new (int, string)?[Width];
        Parse();

        var separators = separator switch { '\t' => "tabs", TextLine.Blanks => "blanks", _ => $"'{separator}'" };
        Format = $"text table, {decoded.EncodingName}, separated by {separators}" + (mark == ',' ? ", decimal comma" : "")
            + (rows is [{ Number: > 1 } top, ..] ? $", data from line {top.Number}" : "")
            + (firstColumn > 0 ? $", from column {firstColumn + 1}" : "");
    }

    public string Path { get; }

    public int Rows => rows.Count;

    public int Width { get; }

    /// <summary>
    /// The columns' names and units, from a header row or else from a comment above the data; null if there is neither.
    /// </summary>
    public IReadOnlyList<(string Name, string? Unit)>? Labels { get; }

    /// <summary>How the file was understood.</summary>
    public string Format { get; }

    public static TextTable Read(InputFile file) => new(file.Path, DecodedText.Read(file));

    public bool IsNumeric(int column) => faults[column] is null;

    public double[] Column(int column) => faults[column] is { } fault
        ? throw NotANumber(fault)
        : [.. Enumerable.Range(0, Rows).Select(row => values[row * Width + column])];

    /// <summary>The table as [row, column]; a single row or column has one axis.</summary>
    public NumericArray ToArray()
    {
        if (Rows == 0)
        {
            throw NoNumbers(isEmpty: false);
        }

        if (faults.Min() is { } fault)
        {
            throw NotANumber(fault);
        }

        if (emptyRowLine is { } line)
        {
            throw new InputException(
                Path, $"line {line} is ambiguous: it has separators but no values",
                "Delete it, or write NaN in it if it is an unobserved row.");
        }

        if (Width > 4 && Rows > 1 && values[Width] != Width && TextHeading.CountsFromZero(rows[0].Cells(separator)))
        {
            throw new InputException(
                Path, $"line {rows[0].Number} is ambiguous: 0, 1, 2, ... may be column labels or data",
                "Start the line with # if they are labels, or write the first as 0.0 if they are data.");
        }

        return new(Rows == 1 || Width == 1 ? [values.Length] : [Rows, Width], values);
    }

    private (List<TextLine> Rows, int? FirstInnerEmptyLine) WithoutEmptyRows(List<TextLine> lines)
    {
        var nothing = $"{separator}\" \t";
        var filled = lines.FindAll(line => line.Text.Span.ContainsAnyExcept(nothing));
        var gap = lines.Zip(filled).FirstOrDefault(pair => pair.First.Number != pair.Second.Number).First.Number;
        return (filled, gap == 0 ? null : gap);
    }

    private (int First, int Width, (string Name, string? Unit)[]? Labels) FindColumns(
        List<TextLine> heading, IEnumerable<TextLine> comments)
    {
        var (indent, filled, narrowest) = Measure();
        var labels = TextHeading.Labels(heading, separator, count => count >= filled && count <= narrowest);

        // pandas and R put row labels under an empty name; spreadsheets leave empty columns beside a table.
        var unnamed = labels?.TakeWhile(label => label.Name == "").Count();
        var first = unnamed <= indent + 1 ? unnamed.Value : indent;
        labels ??= TextHeading.Labels(comments, separator, count => count == filled)
            ?? TextHeading.Labels(comments, TextLine.Blanks, count => count == filled);
        return (first, (labels?.Length ?? filled) - first, labels?[first..]);
    }

    /// <summary>
    /// The empty columns on the left, the columns up to the last filled one, and the cells of the shortest row.
    /// </summary>
    private (int Indent, int Filled, int Narrowest) Measure()
    {
        List<ReadOnlyMemory<char>> cells = [];
        var (indent, widest, narrowest) = (int.MaxValue, (Cells: 0, Line: 0), (Cells: int.MaxValue, Line: 0));
        foreach (var row in rows)
        {
            var filled = TextLine.FilledWidth(row.Cells(separator, cells));
            indent = filled == 0 ? indent : Math.Min(indent, cells.FindIndex(cell => !cell.IsEmpty));
            widest = filled > widest.Cells ? (filled, row.Number) : widest;
            narrowest = cells.Count < narrowest.Cells ? (cells.Count, row.Number) : narrowest;
        }

        return narrowest.Cells >= widest.Cells
            ? (Math.Min(indent, widest.Cells), widest.Cells, narrowest.Cells)
            : throw new InputException(
                Path, $"line {narrowest.Line} has {narrowest.Cells} of the {widest.Cells} values that line {widest.Line} has",
                "Give every row the same number of values, with NaN for a missing one, and start other lines with #.");
    }

    private void Parse()
    {
        List<ReadOnlyMemory<char>> cells = [];
        for (var row = 0; row < Rows; row++)
        {
            rows[row].Cells(separator, cells);
            for (var column = 0; column < Width; column++)
            {
                var cell = cells[firstColumn + column].Span;
                if (faults[column] is null && TextNumber.Parse(cell, mark) is { } value)
                {
                    values[row * Width + column] = value;
                }
                else
                {
                    faults[column] ??= (rows[row].Number, InputException.Excerpt(cell));
                }
            }
        }
    }

    private InputException NoNumbers(bool isEmpty) => new(
        Path, isEmpty ? "the file is empty" : "it is neither FITS nor NumPy, and as text it has no rows of numbers",
        "Check that this is the right file and that it was written in full.");

    private InputException NotANumber((int Line, string Cell) fault) => TextNumber.IsNumber(fault.Cell)
        ? new(
            Path, $"line {fault.Line}: '{fault.Cell}' does not use the decimal mark '{mark}' of the other numbers",
            "Use one mark throughout.")
        : new(
            Path, $"line {fault.Line}: '{fault.Cell}' is not a number",
            "Correct it, write NaN if it is missing, or start the line with #.");
}
