namespace D4po.IO;

/// <summary>Works out the separator and the decimal mark of a text table from its content.</summary>
internal static class TextDialect
{
    private const int SampledLines = 50;
    private const string Candidates = "\t;|,";

    /// <summary>
    /// The separator that leaves the fewest digits outside numbers; of equals, the one least likely to be anything else.
    /// </summary>
    public static char Separator(string path, List<TextLine> lines)
    {
        if (lines is [var only] && !TextNumber.HasDigit(only.Text.Span))
        {
            return Candidates.FirstOrDefault(candidate => only.Text.Span.Contains(candidate), TextLine.Blanks);
        }

        var sample = lines.Take(SampledLines).Concat(lines.Skip(SampledLines).TakeLast(SampledLines)).ToList();
        var separator = Candidates.Where(candidate => sample.Any(line => SplitsNumbers(line.Cells(candidate))))
            .Append(TextLine.Blanks)
            .MinBy(candidate => sample.Sum(line => line.Cells(candidate).Sum(cell => StrayDigits(cell.Span, candidate))));
        return separator == ',' && IsOneColumnWithDecimalCommas(path, lines) ? TextLine.Blanks : separator;
    }

    /// <summary>The mark of the first number that can be read in one way only.</summary>
    public static char DecimalMark(string path, List<TextLine> rows, char separator)
    {
        (int Line, string Cell)? doubtful = null;
        List<ReadOnlyMemory<char>> cells = [];
        foreach (var row in rows.Where(row => row.Text.Span.ContainsAny(separator == ',' ? ".\"" : ".,")))
        {
            foreach (var cell in row.Cells(separator, cells).Where(cell => cell.Span.ContainsAny('.', ',')))
            {
                var (withPoint, withComma) = (TextNumber.Parse(cell.Span, '.'), TextNumber.Parse(cell.Span, ','));
                if (withPoint is null != withComma is null)
                {
                    return withPoint is null ? ',' : '.';
                }

                // Programs write 1.234 for a fraction; only where semicolons hint at a decimal comma may it be thousands.
                if (withPoint is not null && (separator == ';' || cell.Span.Contains(',')))
                {
                    doubtful ??= (row.Number, cell.ToString());
                }
            }
        }

        return doubtful is not var (line, value) ? '.' : throw new InputException(
            path, $"line {line}: '{value}' is ambiguous: its mark may be decimal or group thousands",
            "Save the numbers without thousands separators, or with other than three decimals.");
    }

    private static bool SplitsNumbers(List<ReadOnlyMemory<char>> cells) =>
        cells.Count > 1 && cells.Any(cell => IsValue(cell.Span));

    private static bool IsValue(ReadOnlySpan<char> cell) => TextNumber.HasDigit(cell) && TextNumber.IsNumber(cell);

    // "1 234" is one number between semicolons or bars, but between commas or tabs more likely two.
    private static int StrayDigits(ReadOnlySpan<char> cell, char separator) =>
        TextNumber.IsNumber(cell) && (separator is ';' or '|' or TextLine.Blanks || !cell.Contains(' '))
            ? 0
            : cell.ToArray().Count(char.IsAsciiDigit);

    /// <summary>
    /// "3,14" on every line may be one column or two; a header, a leading zero or a line without a comma decides.
    /// </summary>
    private static bool IsOneColumnWithDecimalCommas(string path, List<TextLine> lines)
    {
        var first = lines.FindIndex(line => IsValue(line.Text.Span.Trim()) || SplitsNumbers(line.Cells(',')));
        var rows = lines[first..];
        if (!rows.All(row => !row.Text.Span.Contains('.') && TextNumber.Parse(row.Text.Span.Trim(), ',') is not null))
        {
            return false;
        }

        if (first > 0 && lines[first - 1].Cells(',').Count == 2)
        {
            return false;
        }

        if (rows.Any(row => row.Cells(',') is [_, { Span: ['0', _, ..] }]) || rows.Count(row => row.Cells(',') is [_]) > 1
            || (first > 0 && lines[first - 1].Cells(TextLine.Blanks) is [_] or [_, { Span: ['[' or '(', ..] }]))
        {
            return true;
        }

        var example = InputException.Excerpt(rows[0].Text.Span);
        throw new InputException(
            path, $"line {rows[0].Number}: '{example}' is ambiguous: it may be one decimal number or two columns",
            "Put a line on top that reads sep=, for two columns or sep=; for one.");
    }
}
