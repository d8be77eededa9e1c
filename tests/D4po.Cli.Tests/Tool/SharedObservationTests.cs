using System.Diagnostics;

namespace D4po.Cli.Tests;

/// <summary>The tool with --share observations, alone and on ranks of this machine.</summary>
public class SharedObservationTests : ToolTest
{
    private const string Shared = "reconstruct @model.toml --share observations --max-rounds 1 --threads 1 --out @out";

    [SetUp]
    public void WriteModel()
    {
        var random = new RandomSource(2);
        var model = "format = 2\n[[axis]]\nname = \"sky\"\n";
        Bench.Write("background.fits", [12, 16], cell => 1 + cell % 16 / 8.0);
        for (var run = 0; run < 4; run++)
        {
            Bench.Write($"run{run}.fits", [12, 16], cell => random.NextPoisson(5 + cell % 16 / 8.0 + 3 * Math.Sin(cell / 16 * 0.4)
                + (cell == 85 ? 80 : cell is 84 or 86 or 69 or 101 ? 10 : 0)));
            model += $"[[observation]]\nname = \"run{run}\"\ncounts = \"run{run}.fits\"\npsf = \"psf.fits\"\n"
                + "background = \"background.fits\"\n";
        }

        File.WriteAllText(Bench["model.toml"], model + """
            [[component]]
            name = "diffuse"
            prior = "correlated"
            [[component]]
            name = "points"
            prior = "point-like"
            pixels = [[5, 5]]
            """);
    }

    [Test]
    public void Ranks_do_not_change_the_result_and_the_outputs_are_complete()
    {
        var alone = Bench.Finish(Shared.Replace("@out", "@alone"));
        Assert.That(alone.Output, Does.Contain("sharing 4 observations"));

        var ending = Bench.Launch(Shared, RankTests.Mpirun(2));

        Assert.That(ending.Code, Is.EqualTo(alone.Code), ending.Errors);
        Assert.That(Bench.Hash(), Is.EqualTo(Bench.Hash("alone")));
        Assert.That(Bench.Files(), Is.EqualTo(Bench.Files("alone")));
        Assert.That(File.ReadAllText(Bench["out/report.html"]), Does.Contain("Data: run0").And.Contain("Data: run3"));
    }

    [Test]
    public void A_stopped_run_resumes_on_ranks_but_not_with_chains_shared()
    {
        const string line = Shared + " --no-report";
        Bench.Finish(line.Replace("@out", "@alone"));
        Bench.Interrupt(line, round: 5);

        Bench.Run(line.Replace("observations", "chains") + " --resume").Says(2, "--share observations");
        var resumed = Bench.Launch($"{line} --resume", RankTests.Mpirun(2));

        Assert.That(resumed.Output, Does.Contain("round 6 ").And.Not.Contain("round 5 "));
        Assert.That(Bench.Hash(), Is.EqualTo(Bench.Hash("alone")));
    }

    [Test]
    public void A_signal_to_one_rank_stops_all_and_leaves_the_checkpoint()
    {
        var job = Bench.Start(
            Shared.Replace("--max-rounds 1", "--effective-samples 1e12 --max-rounds 99999"),
            [.. RankTests.Mpirun(2), "sh", "-c", "echo $$ > \"$0$OMPI_COMM_WORLD_RANK\"; exec \"$@\"", Bench["pid"]]);
        while (job.StandardOutput.ReadLine()?.StartsWith("round 5 ", StringComparison.Ordinal) == false)
        {
        }

        Process.Start("sh", ["-c", $"kill -TERM {File.ReadAllText(Bench["pid1"])}"]).WaitForExit();
        var ending = Ending.Of(job);

        Assert.That(ending.Code, Is.EqualTo(1), ending.Errors);
        Assert.That(ending.Errors, Does.Contain("--resume"));
        Assert.That(CheckpointFile.Read(Bench["out/checkpoint.d4po"]).Arrays, Is.Not.Empty);
    }

    [Test]
    public void A_file_that_one_rank_lacks_ends_the_job()
    {
        File.WriteAllText(Bench["model1.toml"], File.ReadAllText(Bench["model.toml"]).Replace("run3.fits", "absent.fits"));
        File.Copy(Bench["model.toml"], Bench["model0.toml"]);

        var ending = Bench.Launch(
            Shared.Replace("@model.toml ", ""),
            [.. RankTests.Mpirun(2), "sh", "-c", "exec \"$@\" \"$0$OMPI_COMM_WORLD_RANK.toml\"", Bench["model"]]);

        Assert.That(ending.Code, Is.EqualTo(2));
        Assert.That(ending.Errors, Does.Contain("rank 1: ").And.Contain("absent.fits"));
    }

    [Test]
    public void What_cannot_be_shared_is_refused_with_a_remedy()
    {
        File.WriteAllText(Bench["model.toml"], File.ReadAllText(Bench["model.toml"]).Replace("pixels = [[5, 5]]", ""));

        Bench.Run(Shared).Says(2, "model.toml", "'points'", "clumps = false");
        Bench.Run($"{Quick} --share observations").Says(2, "needs a model file", "--counts");
    }
}
