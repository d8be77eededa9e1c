using System.Diagnostics;

namespace Nifty.Benchmarks;

/// <summary>What two MPI ranks save by sharing many observations. Each rank is this program, started anew.</summary>
internal sealed class RankSection : ISection
{
    /// <summary>The argument that makes this program one of the measured ranks.</summary>
    public const string Command = "rank";

    private const string Likelihood = "likelihood", Fit = "fit";
    private const int Observations = 48;
    private const double LargestShare = 0.65;
    private const string Launcher = "/usr/bin/mpirun.openmpi";

    /// <summary>Begins a rank's report. The launcher gives ranks a terminal, so control codes may come before it.</summary>
    private const string Marker = "report: ";

    private static readonly RegularGrid Image = RegularGrid.Open([256, 256]);

    public string Name => "ranks";

    /// <summary>Does this rank's part of some work, and prints a <see cref="Report"/>.</summary>
    public static int RunRank(string work)
    {
        Workers.Count = 1;
        using var mpi = MpiCommunicator.TryStart();
        var ranks = mpi ?? Communicator.Local;
        var (held, seconds, result) = work == Fit ? SharedFit.Run(ranks, Observations) : UseLikelihood(ranks);
        Console.WriteLine($"{Marker}{held} {Process.GetCurrentProcess().PeakWorkingSet64} {seconds} {result}");
        return 0;
    }

    public static long LiveBytes()
    {
        Workspace.ReleaseIdleMemory();
        return GC.GetTotalMemory(forceFullCollection: true);
    }

    public IEnumerable<Row> Measure()
    {
        var sharing = $"each of two ranks against one process, {Observations} observations";
        const int Side = SharedFit.Side;
        return !File.Exists(Launcher) ? [new(sharing, "", "needs Open MPI")]
            : Compare(Likelihood, $"data and responses, {sharing} of 256 × 256", "value, gradient and a metric product")
                .Concat(Compare(Fit, $"all that a reconstruction holds, {sharing} of {Side} × {Side}", "a short run"));
    }

    private static IEnumerable<Row> Compare(string work, string whatIsHeld, string whatIsTimed)
    {
        var alone = Launch(work).Single();
        var shared = Launch(
            work, Launcher, "-n", "2", "--oversubscribe", "--allow-run-as-root", "--bind-to", "none",
            "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo");
        var (held, peak) = (shared.Max(rank => rank.HeldBytes), shared.Max(rank => rank.PeakBytes));
        var (seconds, isSame) = (shared.Max(rank => rank.Seconds), shared.All(rank => rank.Result == alone.Result));
        yield return new(
            whatIsHeld, $"≤ {100 * LargestShare:F0} %", Share(held, alone.HeldBytes), held <= LargestShare * alone.HeldBytes);
        yield return new("the same, peak of the whole process", "", Share(peak, alone.PeakBytes));
        yield return new(
            $"the same, {whatIsTimed}", "the same bits",
            $"{(isSame ? "the same" : "other")} bits, {alone.Seconds / seconds:F2} × as fast", isSame);

        static string Share(double part, double whole) => $"{part / 1e6:F0} of {whole / 1e6:F0} MB, {100 * part / whole:F0} %";
    }

    private static (long HeldBytes, double Seconds, double Result) UseLikelihood(ICommunicator ranks)
    {
        var flux = Field.Constant(Image, 1);
        var before = LiveBytes();
        var likelihood = new DistributedEnergy(ranks, Image, Observations, Observed);
        double Use()
        {
            using var state = likelihood.At(flux);
            return (state.Metric * state.Gradient).Norm();
        }

        // Responses build some of their tables when they are first applied.
        var (result, seconds) = (Use(), double.PositiveInfinity);
        for (var attempt = 0; attempt < 15; attempt++)
        {
            var clock = Stopwatch.StartNew();
            Use();
            seconds = Math.Min(seconds, clock.Elapsed.TotalSeconds);
        }

        var held = LiveBytes() - before;
        GC.KeepAlive(likelihood);
        return (held, seconds, result);
    }

    /// <summary>A pointing with counts, an exposure and a PSF of its own.</summary>
    private static Energy Observed(int index)
    {
        var random = new RandomSource(index);
        var (exposure, width) = (1 + random.Uniform(Image), 3 + 0.1 * index);
        var response = new DiagonalOperator(exposure) * new Convolution(Image, PointSpread.Gaussian(width, width));
        return Likelihoods.Poisson(random.Poisson(exposure)).Of(response);
    }

    private static Report[] Launch(string work, params string[] launcher)
    {
        string[] command = [.. launcher, "dotnet", typeof(RankSection).Assembly.Location, Command, work];
        var start = new ProcessStartInfo(command[0], command[1..]) { RedirectStandardOutput = true };

        // So short a run would otherwise time code that is not yet optimised.
        start.Environment["DOTNET_TieredCompilation"] = "0";
        using var process = Process.Start(start)!;
        var lines = process.StandardOutput.ReadToEnd().Split('\n').Where(line => line.Contains(Marker));
        process.WaitForExit();
        return process.ExitCode == 0
            ? [.. lines.Select(line => Array.ConvertAll(line.Split(Marker)[^1].Split(' '), double.Parse))
                .Select(numbers => new Report(numbers[0], numbers[1], numbers[2], numbers[3]))]
            : throw new InvalidOperationException($"The ranks ended with the code {process.ExitCode}.");
    }

    /// <param name="HeldBytes">What stays alive between evaluations, or between rounds.</param>
    private sealed record Report(double HeldBytes, double PeakBytes, double Seconds, double Result);
}
