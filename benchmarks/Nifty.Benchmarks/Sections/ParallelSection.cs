namespace Nifty.Benchmarks;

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

        double Seconds(string[] flags, params string[] launcher) => Tool.Fastest("paper", flags, launcher).Seconds;
        var threads = Seconds(["--threads", "1"]) / Seconds(["--threads", "2"]);
        yield return new("two threads against one, `paper`, whole process", "≥ 1.7 ×", $"{threads:F2} ×", threads >= 1.7);

        const string work = "two single-threaded ranks against one, `paper` with 600 samples";
        if (!File.Exists("/usr/bin/mpirun.openmpi"))
        {
            yield return new(work, "≥ 1.5 ×", "needs Open MPI");
            yield break;
        }

        string[] heavy = ["--threads", "1", "--effective-samples", "1000", "--max-rounds", "20"];
        string[] local = ["mpirun.openmpi", "-n", "2", "--oversubscribe", "--allow-run-as-root", "--mca", "btl", "self,vader",
            "--mca", "oob_tcp_if_include", "lo"];
        var ranks = Seconds(heavy) / Seconds(heavy, local);
        yield return new(work, "≥ 1.5 ×", $"{ranks:F2} ×", ranks >= 1.5);
    }
}
