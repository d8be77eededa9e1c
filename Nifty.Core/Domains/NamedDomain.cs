namespace Nifty;

/// <summary>A set of domains, each with a name. A field on it holds its parts one after the other, ordered by name.</summary>
public sealed class NamedDomain : Domain
{
    private readonly string[] names;
    private readonly Domain[] domains;
    private readonly int[] offsets;

    /// <summary>Creates the set. A name may come twice if its domains agree.</summary>
    public NamedDomain(params IEnumerable<(string Name, Domain Domain)> parts) : this(Sort(parts))
    {
    }

    private NamedDomain(SortedList<string, Domain> parts) : base(parts.Values.Sum(domain => domain.Size))
    {
        names = [.. parts.Keys];
        domains = [.. parts.Values];
        offsets = new int[names.Length + 1];
        for (var part = 0; part < names.Length; part++)
        {
            offsets[part + 1] = offsets[part] + domains[part].Size;
        }
    }

    /// <summary>The names, in the order of storage.</summary>
    public IReadOnlyList<string> Names => names;

    internal IEnumerable<(string Name, Domain Domain)> Parts => names.Zip(domains);

    /// <summary>The domain with this name.</summary>
    public Domain this[string name] => domains[IndexOf(name)];

    /// <summary>The set of all names in either.</summary>
    public NamedDomain Union(NamedDomain other) => new(Parts.Concat(other.Parts));

    /// <summary>The set of only these names.</summary>
    public NamedDomain Subset(params IEnumerable<string> kept) => new(kept.Select(name => (name, this[name])));

    /// <inheritdoc/>
    public override double CellVolume(int index)
    {
        var part = PartAt(index);
        return domains[part].CellVolume(index - offsets[part]);
    }

    /// <inheritdoc/>
    public override string ToString() => $"{{ {string.Join(", ", Parts.Select(part => $"{part.Name}: {part.Domain}"))} }}";

    /// <summary>The domain on which two things with these inputs can both be evaluated.</summary>
    internal static Domain Join(Domain first, Domain second, string action)
    {
        if (first is NamedDomain left && second is NamedDomain right)
        {
            return left == right ? left : left.Union(right);
        }

        if (first is NamedDomain { Names: [] } || second is NamedDomain { Names: [] })
        {
            return first is NamedDomain ? second : first;
        }

        first.Require(second, action);
        return first;
    }

    /// <summary>The index of the same value in a subset or superset; -1 if that lacks its part.</summary>
    internal static int Translate(int index, Domain from, Domain to)
    {
        if (from is not NamedDomain source || to is not NamedDomain destination)
        {
            return to.Size == 0 ? -1 : index;
        }

        var part = source.PartAt(index);
        var found = Array.IndexOf(destination.names, source.names[part]);
        return found < 0 ? -1 : index - source.offsets[part] + destination.offsets[found];
    }

    internal int OffsetOf(string name) => offsets[IndexOf(name)];

    /// <summary>Where a subset starts if its parts lie side by side here; otherwise -1.</summary>
    internal int OffsetOf(NamedDomain subset)
    {
        if (subset.names.Length == 0)
        {
            return 0;
        }

        var first = IndexOf(subset.names[0]);
        return names.AsSpan(first).StartsWith(subset.names) ? offsets[first] : -1;
    }

    /// <inheritdoc/>
    protected override bool HasSameGeometry(Domain other) =>
        other is NamedDomain named && names.SequenceEqual(named.names) && domains.SequenceEqual(named.domains);

    private static SortedList<string, Domain> Sort(IEnumerable<(string Name, Domain Domain)> parts)
    {
        var sorted = new SortedList<string, Domain>(StringComparer.Ordinal);
        foreach (var (name, domain) in parts)
        {
            if (!sorted.TryAdd(name, domain))
            {
                sorted[name].Require(domain, $"use the name '{name}' twice");
            }
        }

        return sorted;
    }

    private int PartAt(int index) => offsets.AsSpan().LastIndexOfAnyInRange(0, index);

    private int IndexOf(string name)
    {
        var index = Array.IndexOf(names, name);
        return index >= 0 ? index : throw new KeyNotFoundException($"There is no part '{name}' in {this}.");
    }
}
