namespace D4po.Inference;

/// <summary>All that one round hands to the next: what is shared, and what each chain has for itself.</summary>
internal sealed class RunState
{
    public RunState() => Shared["layout"] = Checkpoint.Layout;

    public ArrayBag Shared { get; } = new();

    public List<ArrayBag> Chains { get; } = [];

    public static RunState From(Checkpoint checkpoint)
    {
        if (checkpoint.Arrays.GetValueOrDefault("layout") is not [Checkpoint.Layout])
        {
            throw new ArgumentException(
                "The checkpoint was written by a newer version. Resume with that version, or start again.", nameof(checkpoint));
        }

        var state = new RunState();
        foreach (var (name, values) in checkpoint.Arrays)
        {
            state.Shared.Set(name, [.. values]);
        }

        while (state.Shared.Within(ChainPrefix(state.Chains.Count)) is { Arrays.Count: > 0 } chain)
        {
            state.Shared.RemoveAll(ChainPrefix(state.Chains.Count));
            state.Chains.Add(chain);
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

    public Checkpoint ToCheckpoint()
    {
        var all = Shared.Within("");
        foreach (var (index, chain) in Chains.Index())
        {
            all.Adopt(ChainPrefix(index), chain);
        }

        return new(all.Arrays);
    }

    private static string ChainPrefix(int index) => $"chain {index}/";
}
