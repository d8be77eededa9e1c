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

    /// <summary>Whether this is a rule such as "-----+-----" under a header.</summary>
    public bool IsRule => !Text.Span.ContainsAnyExcept(RuleSigns) && (Text.Span.IndexOf("---") >= 0 || Text.Span.Contains('='));

    public static IEnumerable<TextLine> Split(string text)
    {
        for (int start = 0, number = 1; start < text.Length; number++)
        {
            var end = text.IndexOf('\n', start) is >= 0 and var found ? found : text.Length;
            if (!text.AsSpan(start..end).IsWhiteSpace())
            {
                yield return new(number, text.AsMemory(start..end));
            }

            start = end + 1;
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
            last = i == text.Length || (!quoted && text[i] == '#' && i > 0 && text[i - 1] is ' ' or '\t' && StartsComment(text[i..]));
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

    private static bool StartsComment(ReadOnlySpan<char> text)
    {
        foreach (var error in text is ['#', ..] ? SpreadsheetErrors : [])
        {
            if (text.StartsWith(error))
            {
                return false;
            }
        }

        return text is ['#', ..];
    }
}
