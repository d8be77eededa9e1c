using System.Buffers;

namespace D4po.IO;

/// <summary>A line of a text table, with its number in the file.</summary>
internal readonly record struct TextLine(int Number, ReadOnlyMemory<char> Text)
{
    /// <summary>The separator that stands for any run of spaces and tabs.</summary>
    public const char Blanks = ' ';

    private static readonly SearchValues<char> RuleSigns = SearchValues.Create("-=+|:,; \t");
    private static readonly string[] SpreadsheetErrors = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"];

    /// <summary>What follows the comment sign, if the whole line is a comment.</summary>
    public TextLine? AsComment
    {
        get
        {
            var text = Text.TrimStart().TrimStart('"');
            return text.Span is ['%' or '!', ..] or ['/', '/', ..] || StartsComment(text.Span)
                ? this with { Text = text.TrimStart("#%!/").Trim() }
                : null;
        }
    }

    /// <summary>Whether this is a rule such as "-----+-----" under a header, or a Markdown fence.</summary>
    public bool IsDecoration => Text.Span.StartsWith("```")
        || (!Text.Span.ContainsAnyExcept(RuleSigns) && (Text.Span.IndexOf("---") >= 0 || Text.Span.Contains('=')));

    /// <summary>The separator, if this is a spreadsheet's line "sep=;".</summary>
    public char? DeclaredSeparator =>
        Text.Span.Trim(' ').Trim('"') is { Length: > 4 } text && text.StartsWith("sep=", StringComparison.OrdinalIgnoreCase)
            ? text[4]
            : null;

    /// <summary>The lines that are not blank. A quoted cell may hold line breaks.</summary>
    public static IEnumerable<TextLine> Split(string path, string text)
    {
        if (text.AsSpan().Count('\n') > InputLimits.TextLines)
        {
            throw new InputException(path, $"it has more lines than the limit of {InputLimits.TextLines:N0}", "Use FITS.");
        }

        for (int start = 0, number = 1; start < text.Length;)
        {
            var line = text.AsMemory(start, RecordLength(text.AsSpan(start)));
            if (line.Length > InputLimits.LineLength)
            {
                throw new InputException(
                    path, $"line {number} is longer than the limit of {InputLimits.LineLength:N0} characters", "Use FITS.");
            }

            if (!line.Span.IsWhiteSpace())
            {
                yield return new(number, line);
            }

            start += line.Length + 1;
            number += line.Span.Count('\n') + 1;
        }
    }

    /// <summary>The cells without padding and quotes, up to a comment after a blank. Pass a list to have it reused.</summary>
    public List<ReadOnlyMemory<char>> Cells(char separator, List<ReadOnlyMemory<char>>? cells = null)
    {
        (cells ??= []).Clear();
        var text = Text.Span;
        var (start, quoted, last) = (0, false, false);
        for (var i = 0; !last; i++)
        {
            last = i == text.Length || (!quoted && i > 0 && text[i - 1] is ' ' or '\t' && StartsComment(text[i..]));
            if (last || (!quoted && (text[i] == separator || (separator == Blanks && text[i] == '\t'))))
            {
                var cell = Text[start..i].Trim();
                if (separator != Blanks || !cell.IsEmpty)
                {
                    cells.Add(cell.Span is ['"', .., '"'] or ['\'', .., '\''] ? cell[1..^1].Trim() : cell);
                }

                start = i + 1;
            }
            else if (text[i] == '"')
            {
                quoted = !quoted;
            }
        }

        return cells;
    }

    /// <summary>The number of cells up to the last that holds something.</summary>
    public static int FilledWidth(List<ReadOnlyMemory<char>> cells) => cells.FindLastIndex(cell => !cell.IsEmpty) + 1;

    private static int RecordLength(ReadOnlySpan<char> text)
    {
        var end = EndOfLine(text, 0);
        var open = text[..end].LastIndexOf('"');
        if (text[..end].Count('"') % 2 == 0 || StartsComment(text) || (open > 0 && text[open - 1] is not (',' or ';' or '\t')))
        {
            return end;
        }

        // A quote that opens a cell runs on only to one that closes a cell, so that a stray one cannot swallow rows.
        var close = text[end..].IndexOf('"') + end;
        return close >= end && text[(close + 1)..] is [] or [',' or ';' or '\t' or '\n', ..] ? EndOfLine(text, close) : end;

        static int EndOfLine(ReadOnlySpan<char> text, int from) =>
            text[from..].IndexOf('\n') is >= 0 and var found ? from + found : text.Length;
    }

    private static bool StartsComment(ReadOnlySpan<char> text)
    {
        if (text is not ['#', ..])
        {
            return false;
        }

        foreach (var error in SpreadsheetErrors)
        {
            if (text.StartsWith(error))
            {
                return false;
            }
        }

        return true;
    }
}
