namespace D4po.Minimizers;

/// <summary>
/// What the environment says about the launcher: how many ranks it started, and the libraries that can talk to it.
/// </summary>
internal sealed record MpiLaunch(int Size, IReadOnlyList<string> Libraries)
{
    public const string LibraryVariable = "D4PO_MPI_LIBRARY";

    private static readonly string[] OpenMpi = ["libmpi.so.40", "libmpi.40.dylib"];
    private static readonly string[] Mpich = ["libmpich.so.12", "libmpi.so.12", "libmpi.12.dylib"];

    /// <summary>Null unless this process is one of several ranks.</summary>
    public static MpiLaunch? Detect(Func<string, string?> environment)
    {
        int? Number(string name) => int.TryParse(environment(name), out var number) ? number : null;

        // mpirun inside a Slurm job inherits Slurm's variables, so its own come first. SLURM_NTASKS would not do: a batch
        // script has it too, although that runs only once.
        MpiLaunch? launch = Number("OMPI_COMM_WORLD_SIZE") is { } openMpi ? new(openMpi, OpenMpi)
            : Number("PMI_SIZE") is { } pmi ? new(pmi, Number("SLURM_STEP_NUM_TASKS") is null ? Mpich : [.. Mpich, .. OpenMpi])
            : Number("SLURM_STEP_NUM_TASKS") is { } slurm ? new(slurm, [.. OpenMpi, .. Mpich])
            : null;
        return launch is not { Size: > 1 } ? null
            : environment(LibraryVariable) is { Length: > 0 } library ? launch with { Libraries = [library] }
            : launch;
    }
}
