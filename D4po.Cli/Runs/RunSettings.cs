namespace D4po.Cli;

/// <summary>What the command line asks of a run. Only <paramref name="Options"/> change its result.</summary>
internal sealed record RunSettings(string Folder, ReconstructionOptions Options)
{
    private const string Data = "data=";

    public int Threads { get; init; } = 1;

    public bool Resume { get; init; }

    public bool Overwrite { get; init; }

    public bool Report { get; init; }

    public bool Profile { get; init; }

    /// <summary>Everything that decides the result, as "name=value" items.</summary>
    public string Identity(string fingerprint) => string.Join("; ",
        $"version={Session.Version}",
        Data + fingerprint,
        $"--method={Flags.NameOf(Options.Method)}",
        $"--seed={Options.Seed}",
        $"--max-rounds={Options.MaxRounds}",
        $"--chains={Options.Chains}",
        $"--effective-samples={Options.EffectiveSamples}",
        $"--samples={Options.KeptSamples}",
        $"--zone-side={Options.ZoneSide}",
        $"--schedule={Flags.NameOf(Options.Schedule)}",
        $"--estimator={Flags.NameOf(Options.Estimator)}",
        $"--temperature={Options.Temperature}",
        $"--evidence={Options.Evidence}",
        $"--minimizer={Flags.NameOf(Options.Minimizer)}",
        $"--share={Flags.NameOf(Options.Share)}");

    /// <summary>
    /// Whether a run that was started under one identity may go on under another. The tool's version may differ.
    /// </summary>
    public static bool Continues(string earlier, string now) => Choices(earlier).ToHashSet().SetEquals(Choices(now));

    public static bool DiffersOnlyInData(string earlier, string now) =>
        Choices(earlier).Except(Choices(now)).All(item => item.StartsWith(Data, StringComparison.Ordinal));

    /// <summary>The fingerprint of the data and the model within an identity.</summary>
    public static string? FingerprintIn(string identity) =>
        identity.Split("; ").FirstOrDefault(item => item.StartsWith(Data, StringComparison.Ordinal))?[Data.Length..];

    /// <summary>How an earlier identity differs from this run's, in words.</summary>
    public static string Difference(string earlier, string now) => string.Join(", ", Choices(earlier).Except(Choices(now))
        .Select(item => item.Split('=', 2) switch
        {
            ["data", _] => "other data or another model",
            [var name, "" or "False"] => $"no {name}",
            [var name, "True"] => name,
            var parts => string.Join(' ', parts),
        })
        .DefaultIfEmpty("other settings or another version"));

    /// <summary>The items of an identity without the version. A setting that it predates has its default.</summary>
    private static IEnumerable<string> Choices(string identity) =>
        identity.Split("; ").Concat(new RunSettings("", new()).Identity("").Split("; "))
            .DistinctBy(item => item.Split('=')[0])
            .Where(item => !item.StartsWith("version=", StringComparison.Ordinal));
}
