namespace D4po.IO;

/// <summary>Finds what a misspelt word was meant to be.</summary>
internal static class Spelling
{
    public static string Advice(string word, IReadOnlyCollection<string> choices) => choices.Count switch
    {
        0 => "Remove it.",
        1 => $"The only choice is '{choices.First()}'.",
        _ => $"The nearest choice is '{choices.MinBy(choice => Distance(word[..Math.Min(word.Length, 64)], choice))}';"
            + $" all are: {string.Join(", ", choices)}.",
    };

    /// <summary>
    /// Levenshtein's distance in any case. A replaced letter counts as two edits, so that a part of a name finds the name.
    /// </summary>
    private static int Distance(string word, string choice)
    {
        var row = Enumerable.Range(0, choice.Length + 1).ToArray();
        foreach (var letter in word)
        {
            var diagonal = row[0]++;
            for (var i = 1; i < row.Length; i++)
            {
                var same = char.ToLowerInvariant(letter) == char.ToLowerInvariant(choice[i - 1]);
                (diagonal, row[i]) = (row[i], same ? diagonal : 1 + Math.Min(row[i], row[i - 1]));
            }
        }

        return row[^1];
    }
}
