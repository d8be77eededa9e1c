namespace D4po.Inference;

/// <summary>All that one round hands to the next: what is shared, and what each chain has for itself.</summary>
internal sealed class RunState
{
    public RunState() => Shared["layout"] = Checkpoint.Layout;

    public ArrayBag Shared { get; } = new();

    public List<ArrayBag> Chains { get; } = [];

    /// <summary>The index of the stage that runs next.</summary>
    public int Stage { get => (int)Shared["stage"]; private set => Shared["stage"] = value; }

    /// <summary>The round that runs next, from 0 within its stage.</summary>
    public int Round { get => (int)Shared["round"]; private set => Shared["round"] = value; }

    /// <summary>Whether the last stage that has a stopping rule met it.</summary>
    public bool Converged { get => Shared["converged"] == 1; set => Shared["converged"] = value ? 1 : 0; }

    /// <summary>The number of solves for error bars that reached their iteration limit.</summary>
    public int UnsolvedDraws { get => (int)Shared["unsolved"]; set => Shared["unsolved"] = value; }

    public double? RHat { get => Optional("r-hat"); set => SetOptional("r-hat", value); }

    public double? EffectiveSamples { get => Optional("effective"); set => SetOptional("effective", value); }

    public (double Value, double Error)? EvidenceBound
    {
        get => Shared.Get("evidence") is [var bound, var error] ? (bound, error) : null;
        set => Shared.Set("evidence", value is var (bound, error) ? [bound, error] : []);
    }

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

    /// <summary>Moves on to the next round, which may be the first of the next stage.</summary>
    public void Advance(bool stageIsDone) => (Stage, Round) = stageIsDone ? (Stage + 1, 0) : (Stage, Round + 1);

    public Tally[] Tallies(Posterior posterior) => [.. Chains.Select(chain => new Tally(posterior, chain))];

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

    private double? Optional(string name) => Shared.Get(name) is [var value] ? value : null;

    private void SetOptional(string name, double? value) => Shared.Set(name, value is { } known ? [known] : []);
}
