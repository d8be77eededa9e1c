using System.Collections;
using System.Globalization;
using System.Text;

namespace D4po.IO;

/// <summary>The cards of one HDU. A getter returns null for a missing or undefined keyword and refuses a wrong type.</summary>
internal sealed class FitsHeader : IEnumerable<FitsCard>
{
    public const int BlockBytes = 2880;

    private readonly List<FitsCard> cards;
    private readonly Dictionary<string, object> values = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>Of several cards with one keyword the first counts.</summary>
    public FitsHeader(IEnumerable<FitsCard> cards, string source = "header")
    {
        this.cards = [.. cards];
        Source = source;
        foreach (var card in this.cards.Where(card => card.Value is not null))
        {
            values.TryAdd(card.Keyword, card.Value!);
        }
    }

    /// <summary>The file and HDU, for messages.</summary>
    public string Source { get; }

    /// <summary>Reads the header at the offset, and moves the offset to the start of its data.</summary>
    public static FitsHeader Read(InputFile file, ref long offset, string source)
    {
        var lines = new List<FitsCard>();
        while (lines.Count <= InputLimits.HeaderCards)
        {
            var block = file.Read(offset, Math.Clamp(file.Length - offset, 0, BlockBytes)).Span;
            offset += BlockBytes;
            for (var start = 0; start < BlockBytes; start += FitsCard.Length)
            {
                if (start + FitsCard.Length > block.Length)
                {
                    throw file.Truncated("it ends inside a header");
                }

                var line = Decode(block.Slice(start, FitsCard.Length));
                if (line.StartsWith("END     ", StringComparison.Ordinal))
                {
                    return new(JoinContinued(lines), source);
                }

                lines.Add(FitsCard.Parse(line));
            }
        }

        throw new InputException(
            source, $"the header has no END within the limit of {InputLimits.HeaderCards:N0} cards",
            "Check the file with fitsverify.");
    }

    /// <summary>Latin-1, with control codes as blanks, so that stray bytes harm neither the parser nor a terminal.</summary>
    public static string Decode(ReadOnlySpan<byte> bytes)
    {
        var text = Encoding.Latin1.GetString(bytes);
        return bytes.ContainsAnyExceptInRange((byte)' ', (byte)'~')
            ? string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c))
            : text;
    }

    public bool Contains(string keyword) => values.ContainsKey(keyword);

    /// <summary>The value as text, whatever its type; null if it is blank.</summary>
    public string? Text(string keyword) =>
        Convert.ToString(values.GetValueOrDefault(keyword), CultureInfo.InvariantCulture) is { Length: > 0 } text ? text : null;

    /// <summary>The value in capitals, for keywords that hold one of a few codes.</summary>
    public string? Code(string keyword) => Text(keyword)?.Trim().ToUpperInvariant();

    public double? Number(string keyword) => values.GetValueOrDefault(keyword) switch
    {
        null or "" => null,
        long whole => whole,
        double real => real,
        string text when FitsCard.ParseReal(text) is { } real && double.IsFinite(real) => real,
        _ => throw Invalid(keyword, "a number"),
    };

    public long? Integer(string keyword) => values.GetValueOrDefault(keyword) as long? ?? Number(keyword) switch
    {
        null => null,
        { } real when double.IsInteger(real) && Math.Abs(real) < 9e18 => (long)real,
        _ => throw Invalid(keyword, "a whole number"),
    };

    /// <summary>A whole number within bounds, which must be present unless there is a fallback.</summary>
    public long Integer(string keyword, long least, long most, long? fallback = null) =>
        (Integer(keyword) ?? fallback) is { } value && value >= least && value <= most
            ? value
            : throw Invalid(keyword, most == long.MaxValue ? $"at least {least}" : $"within the limits {least} to {most}");

    public bool Flag(string keyword) => values.GetValueOrDefault(keyword) is true;

    public InputException Invalid(string keyword, string expected)
    {
        var found = Text(keyword) is { } text ? $"'{InputException.Excerpt(text)}'" : "missing";
        return new(
            Source, $"the header's {keyword} is {found} but must be {expected}",
            "Correct the header; fitsverify lists such faults.");
    }

    public IEnumerator<FitsCard> GetEnumerator() => cards.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private static IEnumerable<FitsCard> JoinContinued(List<FitsCard> lines)
    {
        for (var i = 0; i < lines.Count; i++)
        {
            var card = lines[i];
            StringBuilder? joined = null;
            while (lines[i].Value is string and [.., '&'] && i + 1 < lines.Count && lines[i + 1] is ("CONTINUE", string next, _))
            {
                joined ??= new((string)card.Value!);
                joined.Remove(joined.Length - 1, 1).Append(next);
                i++;
            }

            yield return joined is null ? card : new(card.Keyword, joined.ToString().TrimEnd(), lines[i].Comment ?? card.Comment);
        }
    }
}
