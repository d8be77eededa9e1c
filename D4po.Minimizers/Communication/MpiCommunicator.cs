using System.Diagnostics.CodeAnalysis;

namespace D4po.Minimizers;

/// <summary>
/// The ranks of an MPI job, through Open MPI or MPICH, whichever matches the launcher. The library is loaded at run time; the
/// environment variable D4PO_MPI_LIBRARY names another. Use it from one thread at a time.
/// </summary>
public sealed class MpiCommunicator : ICommunicator, IDisposable
{
    /// <summary>32 MB, far below the 2 GB at which implementations overflow their byte counts.</summary>
    private const int ChunkLength = 1 << 22;

    private static int started;

    private readonly MpiLibrary mpi;
    private bool outOfStep;
    private bool disposed;

    private MpiCommunicator(MpiLibrary mpi)
    {
        this.mpi = mpi;
        (Rank, Size) = mpi.Start();
    }

    /// <inheritdoc/>
    public int Rank { get; }

    /// <inheritdoc/>
    public int Size { get; }

    /// <summary>
    /// Joins the job if mpirun, mpiexec or srun started this process as one of several. Otherwise null, and nothing is loaded.
    /// </summary>
    /// <exception cref="InvalidOperationException">No library matches the launcher, or MPI was started before.</exception>
    public static MpiCommunicator? TryStart()
    {
        if (MpiLaunch.Detect(Environment.GetEnvironmentVariable) is not { } launch)
        {
            return null;
        }

        var remedy = $"Install or load the MPI that belongs to the launcher, or set {MpiLaunch.LibraryVariable} to its library.";
        var library = MpiLibrary.TryLoad(launch.Libraries) ?? throw new InvalidOperationException(
            $"This process is one of {launch.Size} MPI ranks, but no MPI library loads "
            + $"(tried {string.Join(", ", launch.Libraries)}). {remedy}");
        if (Interlocked.Exchange(ref started, 1) == 1)
        {
            throw new InvalidOperationException("MPI starts only once in a process. Pass the first communicator around.");
        }

        // With the wrong library every process takes itself for rank 0 of 1, and they would overwrite each other's results.
        var communicator = new MpiCommunicator(library);
        if (communicator.Size != launch.Size)
        {
            communicator.Dispose();
            throw new InvalidOperationException(
                $"The launcher started {launch.Size} ranks, but the MPI library sees {communicator.Size}. {remedy} "
                + "Slurm may need srun --mpi=pmix or pmi2.");
        }

        return communicator;
    }

    /// <inheritdoc/>
    /// <exception cref="InvalidOperationException">Another rank has quit, or makes a different call.</exception>
    public void Broadcast(Span<double> values, int root)
    {
        ObjectDisposedException.ThrowIf(disposed, this);
        ArgumentOutOfRangeException.ThrowIfNegative(root);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(root, Size);
        if (Disagreement(values.Length, root) is { } problem)
        {
            throw new InvalidOperationException(problem);
        }

        while (!values.IsEmpty)
        {
            var length = Math.Min(ChunkLength, values.Length);
            mpi.Broadcast(values[..length], root);
            values = values[length..];
        }
    }

    /// <summary>Ends every rank of the job at once. Print the reason first.</summary>
    [DoesNotReturn]
    public void Abort(int exitCode)
    {
        Console.Out.Flush();
        Console.Error.Flush();
        if (!disposed)
        {
            mpi.Abort(exitCode);
        }

        Environment.Exit(exitCode);
    }

    /// <summary>
    /// Waits for the other ranks and shuts MPI down. Any that still expect to hear from this one get an exception.
    /// </summary>
    public void Dispose()
    {
        if (!disposed)
        {
            disposed = true;
            Disagreement(0, 0);
            mpi.Finish();
        }
    }

    /// <summary>
    /// MPI hangs when ranks make different calls, so they first compare what each is about to do. Null if all agree.
    /// </summary>
    private string? Disagreement(int length, int root)
    {
        Span<double> maxima = stackalloc double[5];
        if (!outOfStep)
        {
            mpi.Maximum([disposed ? Rank + 1 : 0, length, -length, root, -root], maxima);
            outOfStep = maxima[0] > 0 || maxima[1] != -maxima[2] || maxima[3] != -maxima[4];
        }

        return !outOfStep ? null
            : maxima[0] > 0 ? $"Rank {maxima[0] - 1} has quit while rank {Rank} still needs it."
            : "The ranks are out of step. All must run the same program with the same data, settings and seed.";
    }
}
