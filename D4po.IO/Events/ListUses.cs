using System.Collections;

namespace D4po.IO;

/// <summary>
/// Finds observations that take the same photons from one list. It keeps a bit for each event, and so outlasts the files. The
/// photons themselves are compared, as types that overlap may serve different energies or regions.
/// </summary>
internal sealed class ListUses(Inputs inputs)
{
    private readonly List<Use> uses = [];

    /// <summary>Compares an observation with those before it. One that is read again is passed over.</summary>
    /// <param name="list">The same for all spellings of its path.</param>
    /// <param name="rows">Those of the whole list that count in the observation.</param>
    public void Add(string list, Setting table, EventList events, string source, IEnumerable<int> rows)
    {
        if (uses.Exists(known => ReferenceEquals(known.Table, table)))
        {
            return;
        }

        var use = new Use(list, table, source, events.Type?.Name, new(events.Whole.Count));
        foreach (var row in rows)
        {
            use.Rows[row] = true;
        }

        foreach (var other in uses.Where(known => known.List == list))
        {
            TypeWarnings.OfOneExposure(events.Source, (other.Table, other.Type), (table, use.Type), inputs);
            if (new BitArray(use.Rows).And(other.Rows).Cast<bool>().Count(isShared => isShared) is > 0 and var shared)
            {
                CountedTwice(shared, use, other);
            }
        }

        uses.Add(use);
    }

    /// <summary>Without types it is only warned of, so that a model file which loaded before still does.</summary>
    private void CountedTwice(int shared, Use use, Use other)
    {
        var cause =
            $"{shared:N0} events of {use.Source} would count twice, as an earlier observation of {other.Source} has them too";
        if (use.Type is not null || other.Type is not null)
        {
            throw (use.Table.Peek(TypeChoice.Key) ?? use.Table).Error(
                cause, "Choose types that share no photon, such as front and back, or give each its own energies.");
        }

        inputs.Warn($"{use.Table.Place}: {cause}; give each its own energies, region or event type");
    }

    private sealed record Use(string List, Setting Table, string Source, string? Type, BitArray Rows);
}
