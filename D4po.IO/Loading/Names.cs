namespace D4po.IO;

/// <summary>The names of axes, observations and components, which become parts of the names of HDUs and files.</summary>
internal static class Names
{
    private const int Longest = 24;

    public static string Of(Setting table, string? fallback = null)
    {
        var setting = fallback is null ? table.Required("name", "Add a line such as name = \"first\".") : table["name"];
        var name = setting?.Text() ?? fallback!;
        return name.Length <= Longest && char.IsAsciiLetter(name[0])
            && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-')
            ? name
            : throw setting!.Expected($"up to {Longest} letters, digits, _ and -, starting with a letter");
    }

    /// <summary>FITS does not tell capitals from small letters.</summary>
    public static void RequireDistinct(IEnumerable<Setting> tables, IEnumerable<string> names)
    {
        HashSet<string> seen = new(StringComparer.OrdinalIgnoreCase);
        if (tables.Zip(names).FirstOrDefault(named => !seen.Add(named.Second)) is ({ } table, var name))
        {
            throw (table.Peek("name") ?? table)
                .Error($"an earlier {table.Key} is also named '{name}'", "Give each a name of its own.");
        }
    }
}
