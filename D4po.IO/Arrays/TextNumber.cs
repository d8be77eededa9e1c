using System.Buffers;
using System.Globalization;
using System.Text.RegularExpressions;

namespace D4po.IO;

/// <summary>Numbers as programs, spreadsheets and people write them.</summary>
internal static partial class TextNumber
{
    private static readonly SearchValues<char> Digits = SearchValues.Create("0123456789０１２３４５６７８９");
    private static readonly NumberFormatInfo DecimalComma = new() { NumberDecimalSeparator = ",", NumberGroupSeparator = "." };

    public static bool HasDigit(ReadOnlySpan<char> cell) => cell.ContainsAny(Digits);

    public static bool IsNumber(ReadOnlySpan<char> cell) => Parse(cell, '.') is not null || Parse(cell, ',') is not null;

    /// <summary>The value, given the decimal mark; NaN for an empty or missing one, and null if this is no number.</summary>
    public static double? Parse(ReadOnlySpan<char> cell, char mark)
    {
        if (double.TryParse(cell, NumberStyles.Float, mark == '.' ? NumberFormatInfo.InvariantInfo : DecimalComma, out var plain))
        {
            return plain;
        }

        if (!HasDigit(cell))
        {
            return cell.Length > 12 ? null : cell.ToString().ToUpperInvariant() switch
            {
                "" or "NA" or "N/A" or "#N/A" or "NULL" or "NONE" or "--" => double.NaN,
                "INF" or "+INF" => double.PositiveInfinity,
                "-INF" => double.NegativeInfinity,
                "TRUE" => 1,
                "FALSE" => 0,
                _ => null,
            };
        }

        if (cell.Length > 400)
        {
            return null;
        }

        // With the two marks swapped where need be, the point is decimal and the comma groups thousands.
        var spelling = string.Concat(cell.ToArray().Select(Narrow).Select(c => c switch
        {
            '.' or ',' => c == mark ? '.' : ',',
            '\u2212' or '\u2013' => '-',
            'D' or 'd' => 'E',
            _ => c,
        }));
        var grouped = GroupedDigits().Match(spelling);
        return Plain(
            grouped.Success ? grouped.Value.Replace(grouped.Groups[1].Value, "") + spelling[grouped.Length..] : spelling);
    }

    // East Asian keyboards type full-width copies of the ASCII signs.
    private static char Narrow(char c) => c is >= '\uFF01' and <= '\uFF5E' ? (char)(c - 0xFEE0) : c;

    private static double? Plain(ReadOnlySpan<char> text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) ? value : null;

    [GeneratedRegex(@"^[+-]?[1-9][0-9]{0,2}([,'\u2019 \u00A0\u2009\u202F])[0-9]{3}(?:\1[0-9]{3})*(?![0-9])")]
    private static partial Regex GroupedDigits();
}
