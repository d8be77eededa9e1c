namespace D4po.Inference;

/// <summary>All that one round hands to the next: what is shared, and what each chain has for itself.</summary>
internal sealed class RunState
{
    private const string ChainPrefix = "chain ";

    public RunState() => Shared["layout"] = Checkpoint.Layout;

    public ArrayBag Shared { get; } = new();

    public List<ArrayBag> Chains { get; } = [];

    public static RunState From(Checkpoint checkpoint)
    {
        if (checkpoint.Arrays.GetValueOrDefault("layout") is not [Checkpoint.Layout])
        {
            throw new ArgumentException("The checkpoint was written by a newer version. Resume with that version, or start again.", nameof(checkpoint));
        }

        var state = new RunState();
        foreach (var (name, values) in checkpoint.Arrays)
        {
            var parts = name.StartsWith(ChainPrefix, StringComparison.Ordinal) ? name[ChainPrefix.Length..].Split('/', 2) : null;
            (parts is null ? state.Shared : state.Chain(int.Parse(parts[0]))).Set(parts?[1] ?? name, [.. values]);
        }

        return state;
    }

    public ArrayBag Chain(int index)
    {
        while (Chains.Count <= index)
        {
            Chains.Add(new());
        }

        return Chains[index];
    }

    public Checkpoint ToCheckpoint() => new(Chains
        .SelectMany((chain, index) => chain.Arrays.Select(entry => KeyValuePair.Create($"{ChainPrefix}{index}/{entry.Key}", entry.Value)))
        .Concat(Shared.Arrays).ToDictionary());
}
