namespace D4po.Inference;

/// <summary>Named arrays. All that outlives a round lives in one, so checkpoints and messages miss nothing.</summary>
internal sealed class ArrayBag
{
    private readonly SortedDictionary<string, double[]> arrays = new(StringComparer.Ordinal);

    public IReadOnlyDictionary<string, double[]> Arrays => arrays;

    /// <summary>A single number; zero until it is set.</summary>
    public double this[string name]
    {
        get => arrays.TryGetValue(name, out var value) ? value[0] : 0;
        set => arrays[name] = [value];
    }

    public static ArrayBag Unpack(ReadOnlySpan<double> packed)
    {
        var bag = new ArrayBag();
        while (packed.Length > 0)
        {
            var name = new string([.. Take(ref packed).Select(code => (char)code)]);
            bag.arrays[name] = Take(ref packed);
        }

        return bag;
    }

    /// <summary>The arrays under a prefix, shared, as a bag of their own.</summary>
    public ArrayBag Within(string prefix)
    {
        var bag = new ArrayBag();
        foreach (var (name, values) in arrays.Where(entry => entry.Key.StartsWith(prefix, StringComparison.Ordinal)))
        {
            bag.arrays[name[prefix.Length..]] = values;
        }

        return bag;
    }

    /// <summary>Shares another bag's arrays under a prefix.</summary>
    public void Adopt(string prefix, ArrayBag other)
    {
        foreach (var (name, values) in other.arrays)
        {
            arrays[prefix + name] = values;
        }
    }

    public bool Has(string name) => arrays.ContainsKey(name);

    /// <summary>An array; empty until it is set.</summary>
    public double[] Get(string name) => arrays.GetValueOrDefault(name) ?? [];

    public void Set(string name, double[] values) => arrays[name] = values;

    public void Set(string name, Field field) =>
        field.CopyTo(Get(name).Length == field.Size ? Field(name, field.Domain) : Replace(name, field.Domain));

    public void Append(string name, ReadOnlySpan<double> values) => arrays[name] = [.. Get(name), .. values];

    /// <summary>A view through which the stored values can be changed; zeros until it is set.</summary>
    public Field Field(string name, Domain domain) => Has(name) ? Nifty.Field.Wrap(domain, arrays[name]) : Replace(name, domain);

    public void Remove(string name) => arrays.Remove(name);

    public void RemoveAll(string prefix)
    {
        foreach (var name in Within(prefix).arrays.Keys)
        {
            arrays.Remove(prefix + name);
        }
    }

    public double[] Pack()
    {
        var packed = new List<double>(arrays.Sum(entry => 2 + entry.Key.Length + entry.Value.Length));
        foreach (var (name, values) in arrays)
        {
            packed.AddRange([name.Length, .. name.Select(letter => (double)letter), values.Length]);
            packed.AddRange(values);
        }

        return [.. packed];
    }

    private static double[] Take(ref ReadOnlySpan<double> packed)
    {
        var values = packed.Slice(1, (int)packed[0]).ToArray();
        packed = packed[(1 + values.Length)..];
        return values;
    }

    private Field Replace(string name, Domain domain) => Nifty.Field.Wrap(domain, arrays[name] = new double[domain.Size]);
}
