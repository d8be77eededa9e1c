namespace Nifty.Benchmarks;

/// <summary>The tool from start to exit with its default settings, checkpoints and report included.</summary>
internal sealed class RunSection : ISection
{
    private static readonly (string Case, int Units, int Megabytes)[] Goals =
        [("paper", 30_000, 400), ("fermi-gc", 90_000, 1000), ("fermi-allsky-half", 180_000, 1500)];

    public string Name => "runs";

    public IEnumerable<Row> Measure()
    {
        foreach (var (name, units, megabytes) in Goals)
        {
            if (!Tool.HasCases)
            {
                yield return new($"`{name}`, whole process", "", Tool.Missing);
                continue;
            }

            var (seconds, bytes, converged) = Tool.Reconstruct(name, ["--threads", "2"]);
            var accuracy = Tool.Score(name, "final")?.Met switch { true => "all `final` goals", false =>
                "not all `final` goals", null => "not scored" };
            var remark = converged ? accuracy : $"{accuracy}, not converged";
            yield return new($"`{name}`, whole process", $"≤ {units:N0} units", $"{Timing.InUnits(seconds)}; {remark}",
                Timing.Within(seconds, units));
            yield return new($"`{name}`, peak memory", $"≤ {megabytes} MB", $"{bytes / 1e6:F0} MB", bytes <= 1e6 * megabytes);
        }
    }
}

/// <summary>What a second thread and a second MPI rank bring to a whole run.</summary>
internal sealed class ParallelSection : ISection
{
    public string Name => "parallel";

    public IEnumerable<Row> Measure()
    {
        if (!Tool.HasCases)
        {
            yield return new("threads and ranks", "", Tool.Missing);
            yield break;
        }

        double Seconds(string[] flags, params string[] launcher) => Tool.Reconstruct("paper", flags, launcher).Seconds;
        var threads = Seconds(["--threads", "1"]) / Seconds(["--threads", "2"]);
        yield return new("two threads against one, `paper`, whole process", "≥ 1.7 ×", $"{threads:F2} ×", threads >= 1.7);

        const string work = "two single-threaded ranks against one, `paper` to 100 effective samples";
        if (!File.Exists("/usr/bin/mpirun.openmpi"))
        {
            yield return new(work, "≥ 1.5 ×", "needs Open MPI");
            yield break;
        }

        string[] heavy = ["--threads", "1", "--effective-samples", "100"];
        string[] local = ["mpirun.openmpi", "-n", "2", "--oversubscribe", "--allow-run-as-root", "--mca", "btl", "self,vader",
            "--mca", "oob_tcp_if_include", "lo"];
        var ranks = Seconds(heavy) / Seconds(heavy, local);
        yield return new(work, "≥ 1.5 ×", $"{ranks:F2} ×", ranks >= 1.5);
    }
}
