namespace D4po.Cli.Tests;

/// <summary>Ranks on this machine, which talk through shared memory and the loopback interface only.</summary>
public class RankTests : ToolTest
{
    private const string Local = "--oversubscribe --allow-run-as-root --bind-to none --mca mpi_yield_when_idle 1 "
        + "--mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";

    [Test]
    public void Threads_do_not_change_the_result()
    {
        // Large enough for the kernels to be split.
        const string line = "demo --size 160 --max-rounds 1 --method map --no-report --out @";
        Bench.Finish(line + "one --threads 1");
        Bench.Finish(line + "two --threads 2");

        Assert.That(Bench.Hash("two"), Is.EqualTo(Bench.Hash("one")));
    }

    [TestCase(1, 2)]
    [TestCase(2, 2)]
    [TestCase(3, 1)]
    public void Ranks_do_not_change_the_result_and_only_one_speaks(int ranks, int threads)
    {
        var alone = Bench.Finish(Quick.Replace("@out", "@alone") + " --threads 1");

        var ending = Bench.Launch($"{Quick} --threads {threads}", Mpirun(ranks));

        Assert.That(ending.Code, Is.EqualTo(alone.Code), ending.Errors);
        Assert.That(Bench.Hash(), Is.EqualTo(Bench.Hash("alone")));
        Assert.That(ending.Output.Split('\n'), Has.Exactly(1).StartWith("round 1 ").And.Exactly(1).StartWith("Wrote"));
    }

    [Test]
    public void Ranks_agree_on_refusal_failure_and_resumption()
    {
        Bench.Finish(Quick.Replace("@out", "@alone"));
        Bench.Interrupt(Quick);

        var refused = Bench.Launch(Quick, Mpirun(2));
        Assert.That(refused.Code, Is.EqualTo(2));
        Assert.That(refused.Errors.Split('\n'), Has.Exactly(1).StartWith("d4po:").And.Exactly(1).Contains("unfinished"));

        // The second rank gets another seed, as it would get other data from a stale copy of the files.
        var failed = Bench.Launch(
            $"{Quick} --resume", [.. Mpirun(2), "sh", "-c", "exec \"$@\" --seed $((1 + OMPI_COMM_WORLD_RANK))", "sh"]);
        Assert.That(failed.Code, Is.EqualTo(2));
        Assert.That(failed.Errors, Does.Contain("rank 1: unlike rank 0, this rank has --seed 2"));

        Assert.That(Bench.Launch($"{Quick} --resume", Mpirun(2)).Output, Does.Contain("round 3 ").And.Not.Contain("round 2 "));
        Assert.That(Bench.Hash(), Is.EqualTo(Bench.Hash("alone")));
    }

    [Test]
    public void A_rank_that_dies_ends_the_job_and_leaves_the_checkpoint()
    {
        var job = Bench.StartEndless(
            [.. Mpirun(2), "sh", "-c", "echo $$ > \"$0$OMPI_COMM_WORLD_RANK\"; exec \"$@\"", Bench["pid"]]);
        using (var second = System.Diagnostics.Process.GetProcessById(int.Parse(File.ReadAllText(Bench["pid1"]))))
        {
            second.Kill();
        }

        var ending = Ending.Of(job);

        Assert.That(ending.Code, Is.Not.AnyOf(0, 3));
        Assert.That(ending.Output + ending.Errors, Does.Contain("rank 1"));
        Assert.That(CheckpointFile.Read(Bench["out/checkpoint.d4po"]).Arrays, Is.Not.Empty);
    }

    internal static string[] Mpirun(int ranks) => [Outside.Program("mpirun.openmpi"), .. Local.Split(' '), "-n", $"{ranks}"];
}
