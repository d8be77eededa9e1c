using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace D4po.IO;

/// <summary>Turns the text of a model file into settings that know their lines.</summary>
internal sealed class TomlReader(string file)
{
    private const int DeepestKey = 16;

    public Setting Parse(string text)
    {
        var document = Syntax(text);
        var root = new Setting("model", new List<Setting>(), file);
        AddAll(root, document.KeyValues);
        foreach (var table in document.Tables)
        {
            var path = PathOf(table.Name!);
            var target = table is TableArraySyntax
                ? Append(Descend(root, path[..^1], table), path[^1], table)
                : Descend(root, path, table);
            AddAll(target, table.Items);
        }

        return root;
    }

    private static int LineOf(SyntaxNode node) => node.Span.Start.Line + 1;

    private DocumentSyntax Syntax(string text)
    {
        const string Remedy =
            "Write TOML: key = value on each line, texts in straight quotes, a point in numbers and / in paths.";
        try
        {
            var document = SyntaxParser.Parse(text, file);
            return document.Diagnostics.FirstOrDefault(message => message.Kind == DiagnosticMessageKind.Error) is { } fault
                ? throw new InputException(
                    $"{file}, line {fault.Span.Start.Line + 1}",
                    $"this is not valid TOML: {InputException.Excerpt(fault.Message, 160)}", Remedy)
                : document;
        }
        catch (Exception error) when (error is not (InputException or OutOfMemoryException))
        {
            // The parser reports most faults, but throws for some, such as nesting beyond its limit.
            throw new InputException(
                file, $"this is not valid TOML: {InputException.Excerpt(error.Message, 160)}", Remedy, error);
        }
    }

    private string[] PathOf(KeySyntax key) => key.DotKeys.ChildrenCount < DeepestKey
        ? [.. key.DotKeys.Select(item => item.Key).Prepend(key.Key)
            .Select(part => (part is BareKeySyntax bare ? bare.Key?.Text : (part as StringValueSyntax)?.Value) ?? "")]
        : throw new InputException(
            $"{file}, line {LineOf(key)}", $"a key has more parts than the limit of {DeepestKey}", "Correct the key.");

    private Setting NewTable(string key, SyntaxNode node) => new(key, new List<Setting>(), file, LineOf(node));

    /// <summary>The table at a dotted path, made where it is missing. A list of tables stands for its last.</summary>
    private Setting Descend(Setting table, string[] path, SyntaxNode node)
    {
        foreach (var key in path)
        {
            if (table.Peek(key) is null)
            {
                table.Entries.Add(NewTable(key, node));
            }

            table = table.Peek(key)!.Items is [.., var last] ? last : table.Peek(key)!;
        }

        return table;
    }

    private Setting Append(Setting parent, string key, SyntaxNode node)
    {
        var (earlier, table) = (parent.Peek(key), NewTable(key, node));
        parent.Entries.Remove(earlier!);
        parent.Entries.Add(new(key, (Setting[])[.. earlier?.Items ?? [], table], file, LineOf(node)));
        return table;
    }

    private Setting AddAll(Setting table, IEnumerable<KeyValueSyntax> pairs)
    {
        foreach (var pair in pairs)
        {
            var path = PathOf(pair.Key!);
            var (parent, entry) = (Descend(table, path[..^1], pair), Convert(path[^1], pair.Value!));
            parent.Entries.Add(parent.Peek(entry.Key) is null
                ? entry
                : throw entry.Error($"'{InputException.Excerpt(entry.Key)}' is given twice", "Remove one of them."));
        }

        return table;
    }

    private Setting Convert(string key, ValueSyntax node) => node is InlineTableSyntax inline
        ? AddAll(NewTable(key, node), inline.Items.Select(item => item.KeyValue!))
        : new(key, ValueOf(key, node), file, LineOf(node));

    private object ValueOf(string key, ValueSyntax node) => node switch
    {
        IntegerValueSyntax whole => (double)whole.Value,
        FloatValueSyntax real => real.Value,
        BooleanValueSyntax flag => flag.Value,
        StringValueSyntax text => text.Value ?? "",
        ArraySyntax list => list.Items.Select(item => Convert(key, item.Value!)).ToArray(),
        _ => throw new InputException(
            $"{file}, line {LineOf(node)}", $"'{InputException.Excerpt(key)}' is a date or a time of day",
            "Give a number in the unit of the data, such as the mission's seconds."),
    };
}
