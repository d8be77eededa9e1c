namespace D4po.Cli;

/// <summary>What the command line asks of a run. Only <paramref name="Options"/> change its result.</summary>
internal sealed record RunSettings(string Folder, ReconstructionOptions Options)
{
    public int Threads { get; init; } = 1;

    public bool Resume { get; init; }

    public bool Overwrite { get; init; }

    public bool Report { get; init; }

    public bool Profile { get; init; }

    /// <summary>Everything that decides the result, as "name=value" items.</summary>
    public string Identity(string fingerprint) => string.Join("; ",
        $"version={Session.Version}",
        $"data={fingerprint}",
        $"--method={Flags.NameOf(Options.Method)}",
        $"--seed={Options.Seed}",
        $"--max-rounds={Options.MaxRounds}",
        $"--chains={Options.Chains}",
        $"--effective-samples={Options.EffectiveSamples}",
        $"--samples={Options.KeptSamples}",
        $"--schedule={Flags.NameOf(Options.Schedule)}",
        $"--estimator={Flags.NameOf(Options.Estimator)}",
        $"--temperature={Options.Temperature}",
        $"--evidence={Options.Evidence}");

    /// <summary>How an earlier identity differs from this run's, in words.</summary>
    public static string Difference(string earlier, string now) => string.Join(", ", earlier.Split("; ").Except(now.Split("; "))
        .Select(item => item.Split('=', 2) switch
        {
            ["data", _] => "other data or another model",
            [var name, "" or "False"] => $"no {name}",
            [var name, "True"] => name,
            var parts => string.Join(' ', parts),
        })
        .DefaultIfEmpty("other settings"));
}
