namespace D4po.IO;

/// <summary>The 'event_type' of an observation, and the events of a list that it picks.</summary>
/// <param name="Name">For messages.</param>
/// <param name="FermiMask">Null unless the types are Fermi's.</param>
internal sealed record TypeChoice(string Name, long? FermiMask, int[] Rows)
{
    public const string Key = "event_type";

    /// <summary>From a name, a number, or several in a list or joined by +.</summary>
    public static TypeChoice Of(Setting setting, EventList events)
    {
        var types = events.Types ?? throw setting.Error(
            $"{events.Source} has no column {EventTypes.TypeColumn} or {EventTypes.ConversionColumn} to tell its types by",
            "Choose no type, or give a list that has one of them.");
        long[] chosen = setting.Items.Count > 0
            ? [.. setting.Items.SelectMany(item => Numbers(item, types, events.Source))]
            : throw setting.Expected("at least one type");
        long? mask = types.AreFermis ? chosen.Aggregate((a, b) => a | b) : null;
        var name = mask is null ? $"type {string.Join('+', chosen)}" : FermiTypes.NameOf(mask.Value);
        if (mask is not null && !FermiTypes.AreOfOnePartition(mask.Value))
        {
            throw setting.Error(
                $"{name} is no choice of Fermi's types that a response can be made for",
                "Combine only front and back (1, 2), or psf0 to psf3 (4 to 32), or edisp0 to edisp3 (64 to 512).");
        }

        return types.RowsOf(chosen) is [_, ..] rows ? new(name, mask, rows) : throw setting.Error(
            $"{events.Source} has no event of {name}", $"Choose among what its column {types.Column} holds: {types}.");
    }

    private static IEnumerable<long> Numbers(Setting item, EventTypes types, string list)
    {
        var least = types.AreMasks ? 1 : int.MinValue;
        return item.Value switch
        {
            double => [item.Whole(least, int.MaxValue)],
            string text => text.ToLowerInvariant().Split('+', StringSplitOptions.TrimEntries).Select(Number),
            _ => throw item.Expected("the name or the number of a type"),
        };

        long Number(string word) => FitsCard.ParseReal(word) is { } number
                ? new Setting(item.Key, number, item.Place).Whole(least, int.MaxValue)
            : !types.AreFermis ? throw item.Error(
                $"the types of {list} have numbers, and '{InputException.Excerpt(word)}' is none", $"It holds {types}.")
            : Array.IndexOf(FermiTypes.Names, word) is >= 0 and var bit ? 1L << bit
            : throw item.Error($"'{InputException.Excerpt(word)}' is no type of event", Spelling.Advice(word, FermiTypes.Names));
    }
}
