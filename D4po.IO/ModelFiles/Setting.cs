namespace D4po.IO;

/// <summary>
/// A value in a model description: a number, text, flag, list or table. It knows its line for messages, and whether anything has
/// asked for it, so that no setting is ever ignored in silence.
/// </summary>
internal sealed class Setting(string key, object value, string file, int line = 0)
{
    private bool used;

    /// <summary>An item of a list has the key of the list.</summary>
    public string Key => key;

    /// <summary>
    /// A double, string, bool, <see cref="Setting"/> array for a list, or <see cref="List{Setting}"/> for a table.
    /// </summary>
    public object Value => value;

    /// <summary>What follows the value when it is written.</summary>
    public string? Comment { get; init; }

    /// <summary>The full path that the value stands for, once it has been read as a file name.</summary>
    public string? FullPath { get; private set; }

    /// <summary>The file and the line, for messages.</summary>
    public string Place => line > 0 ? $"{file}, line {line}" : file;

    public bool IsTable => value is List<Setting>;

    public bool IsList => value is Setting[];

    public List<Setting> Entries => value as List<Setting> ?? throw Expected("a table such as { key = value }");

    /// <summary>The items of a list; any other value stands for a list of one.</summary>
    public IReadOnlyList<Setting> Items => value as Setting[] ?? [this];

    private string Shown => InputException.Excerpt(TomlWriter.Inline(this, _ => null));

    public Setting? this[string name] => Peek(name)?.Use();

    /// <summary>A table that is made in code. Entries whose value is null are left out.</summary>
    public static Setting Table(string key, string file, params (string Key, object? Value, string? Comment)[] entries) => new(
        key,
        entries.Where(entry => entry.Value is not null)
            .Select(entry => new Setting(entry.Key, entry.Value!, file) { Comment = entry.Comment }).ToList(),
        file);

    /// <summary>Looks at an entry without counting it as used.</summary>
    public Setting? Peek(string name) => Entries.Find(entry => entry.Key == name);

    public Setting Required(string name, string remedy) => this[name] ?? throw Error($"this {key} has no '{name}'", remedy);

    /// <summary>The one of several exclusive entries that is given, if any.</summary>
    public Setting? OneOf(params string[] names) => Entries.FindAll(entry => names.Contains(entry.Key)) switch
    {
        [] => null,
        [var only] => only.Use(),
        var many => throw many[1].Error($"'{many[0].Key}' and '{many[1].Key}' exclude each other", "Remove one of them."),
    };

    /// <summary>Refuses a table that has any other key.</summary>
    public Setting Allowing(params IReadOnlyCollection<string> names) => Entries.Find(entry => !names.Contains(entry.Key)) switch
    {
        null => this,
        var unknown => throw unknown.Error(
            $"'{InputException.Excerpt(unknown.Key)}' is not a key of this {key}", Spelling.Advice(unknown.Key, names)),
    };

    public double Number() => value is double number && double.IsFinite(number) ? number : throw Expected("a number");

    public double Above(double limit) => Number() > limit ? Number() : throw Expected($"above {limit}");

    public double Within(double least, double most = double.MaxValue) => Number() >= least && Number() <= most
        ? Number()
        : throw Expected(most == double.MaxValue ? $"at least {least}" : $"from {least} to {most}");

    public int Whole(int least, int most) =>
        double.IsInteger(Within(least, most)) ? (int)Number() : throw Expected("a whole number");

    public double[] Numbers(int count) => Items.Count == count
        ? [.. Items.Select(item => item.Number())]
        : throw Expected(count == 1 ? "one number" : $"a list of {count} numbers");

    public bool Flag() => value as bool? ?? throw Expected("true or false, without quotes");

    public string Text() => value is string text && !string.IsNullOrWhiteSpace(text) ? text : throw Expected("a text in quotes");

    public string Choice(params IReadOnlyCollection<string> choices) => choices.Contains(Text())
        ? Text()
        : throw Error($"'{key}' cannot be {Shown}", Spelling.Advice(Text(), choices));

    /// <summary>A list of different choices, of which there must be at least one unless <paramref name="mayBeEmpty"/>.</summary>
    public string[] Choices(IReadOnlyCollection<string> choices, bool mayBeEmpty = false)
    {
        string[] chosen = [.. Items.Select(item => item.Choice(choices))];
        return chosen.Distinct().Count() == chosen.Length && (mayBeEmpty || chosen.Length > 0)
            ? chosen
            : throw Expected($"a list of different names out of {string.Join(", ", choices)}");
    }

    /// <summary>The value as the name of a file, which is relative to the folder.</summary>
    public string Path(string folder)
    {
        var path = Text().Any(char.IsControl)
            ? throw Error($"the file name {Shown} holds a control character", "Write / or \\\\ for each backslash.")
            : System.IO.Path.Combine(folder, Text());
        FullPath = System.IO.Path.GetFullPath(path);
        return path;
    }

    /// <summary>Refuses entries that nothing has asked for.</summary>
    public void RequireAllUsed()
    {
        foreach (var child in value as IEnumerable<Setting> ?? [])
        {
            if (IsTable && !child.used)
            {
                throw child.Error(
                    $"'{child.Key}' has no effect on this {key}", "Remove it, or check the settings that it depends on.");
            }

            child.RequireAllUsed();
        }
    }

    /// <summary>This table without some entries and with some more, which follow its first.</summary>
    public Setting With(IReadOnlyCollection<string> removed, params IEnumerable<Setting> added)
    {
        var kept = Entries.FindAll(entry => !removed.Contains(entry.Key));
        kept.InsertRange(kept is [{ Key: "name" or "format" }, ..] ? 1 : 0, added);
        return new(key, kept, file, line);
    }

    /// <summary>Runs code that may refuse an argument, and blames this setting if it does.</summary>
    public T Blamed<T>(Func<T> build)
    {
        try
        {
            return build();
        }
        catch (Exception error) when (error is ArgumentException or OverflowException)
        {
            var detail = error.Message.Split(" (Parameter '")[0];
            throw new InputException(Place, $"this {key} cannot be used: {detail}", "Correct it and run again.", error);
        }
    }

    public InputException Error(string cause, string remedy) => new(Place, cause, remedy);

    public InputException Expected(string what) => Error($"'{key}' must be {what}, but is {Shown}", "Correct the value.");

    private Setting Use()
    {
        used = true;
        return this;
    }
}
