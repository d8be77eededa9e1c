namespace D4po.Cli;

/// <summary>The cores and memory that this process can count on.</summary>
internal static class Machine
{
    private const string Processors = "/sys/devices/system/cpu";

    /// <summary>The MPI ranks that share this machine, as Open MPI or MPICH tell it.</summary>
    private static int LocalRanks => int.TryParse(
        Environment.GetEnvironmentVariable("OMPI_COMM_WORLD_LOCAL_SIZE") ?? Environment.GetEnvironmentVariable("MPI_LOCALNRANKS"),
        out var ranks) && ranks > 1 ? ranks : 1;

    /// <summary>The cores that the process may use, but no more than its share among the local ranks.</summary>
    public static int DefaultThreads()
    {
        var installed = LocalRanks > 1 && Directory.Exists(Processors)
            ? Directory.GetDirectories(Processors, "cpu*").Count(path => char.IsDigit(path[^1]))
            : Environment.ProcessorCount;
        return Math.Clamp(installed / LocalRanks, 1, Environment.ProcessorCount);
    }

    public static void RequireMemory(PhotonModel model, ReconstructionOptions options, string input)
    {
        var (needed, present) =
            (Reconstruction.EstimateMemory(model, options), GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / LocalRanks);
        if (needed > present)
        {
            throw new InputException(
                input,
                $"this run needs about {Size(needed)} of memory, but the process can have only {Size(present)}",
                "Use fewer --samples, --chains or --threads, fewer bins, or a larger machine");
        }
    }

    public static long PeakMemory()
    {
        using var process = System.Diagnostics.Process.GetCurrentProcess();
        return process.PeakWorkingSet64;
    }

    private static string Size(long bytes) => bytes < 1e9 ? $"{bytes / 1e6:F0} MB" : $"{bytes / 1e9:F1} GB";

    /// <summary>Gives the gaps that a stage leaves back to the system, as the next stage's objects do not fit them.</summary>
    public static void ReturnIdleMemory()
    {
        Workspace.ReleaseIdleMemory();
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
    }
}
