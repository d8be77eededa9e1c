using System.Globalization;
using System.Text;

namespace D4po.IO;

/// <summary>Writes settings as TOML.</summary>
internal static class TomlWriter
{
    /// <summary>A whole file: the plain entries first, then a [[section]] for each table in a list.</summary>
    /// <param name="rewrite">Gives the text to write in the place of a value, or null to keep it.</param>
    public static string Document(Setting root, Func<Setting, string?> rewrite)
    {
        var text = new StringBuilder();
        var sections = root.Entries.FindAll(entry => entry.Items.All(item => item.IsTable));
        root.Entries.Except(sections).ToList().ForEach(AppendLine);
        foreach (var table in sections.SelectMany(section => section.Items))
        {
            text.Append($"\n[[{table.Key}]]\n");
            table.Entries.ForEach(AppendLine);
        }

        return text.ToString();

        void AppendLine(Setting entry) =>
            text.Append(Pair(entry, rewrite)).Append(entry.Comment is null ? "\n" : $"  # {entry.Comment}\n");
    }

    public static string Inline(Setting setting, Func<Setting, string?> rewrite) => (rewrite(setting) ?? setting.Value) switch
    {
        double number => number.ToString("R", CultureInfo.InvariantCulture).ToLowerInvariant(),
        bool flag => flag ? "true" : "false",
        string text => Quoted(text),
        Setting[] items => $"[{string.Join(", ", items.Select(item => Inline(item, rewrite)))}]",
        _ => $"{{ {string.Join(", ", setting.Entries.Select(entry => Pair(entry, rewrite)))} }}",
    };

    private static string Pair(Setting entry, Func<Setting, string?> rewrite) => $"{entry.Key} = {Inline(entry, rewrite)}";

    private static string Quoted(string text) =>
        $"\"{string.Concat(text.Select(c => c is '"' or '\\' ? $"\\{c}" : char.IsControl(c) ? $"\\u{(int)c:X4}" : $"{c}"))}\"";
}
