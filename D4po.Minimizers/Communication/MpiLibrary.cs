using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace D4po.Minimizers;

/// <summary>
/// The few MPI calls that are needed. A handle is the address of an exported object in Open MPI and a fixed int in MPICH and its
/// relatives. All arguments travel in registers, so a pointer-sized integer serves both.
/// </summary>
internal sealed unsafe class MpiLibrary
{
    /// <summary>MPI_THREAD_SERIALIZED: any thread may call, one at a time.</summary>
    private const int Serialized = 2;

    private readonly nint library;
    private readonly nint world;
    private readonly nint doubleType;
    private readonly nint maximum;
    private readonly delegate* unmanaged<double*, int, nint, int, nint, int> broadcast;
    private readonly delegate* unmanaged<double*, double*, int, nint, nint, nint, int> allReduce;

    private MpiLibrary(nint library)
    {
        this.library = library;
        (world, doubleType, maximum) = NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out var address)
            ? (address, Export("ompi_mpi_double"), Export("ompi_mpi_op_max"))
            : (0x44000000, 0x4c00080b, 0x58000001);
        broadcast = (delegate* unmanaged<double*, int, nint, int, nint, int>)Export("MPI_Bcast");
        allReduce = (delegate* unmanaged<double*, double*, int, nint, nint, nint, int>)Export("MPI_Allreduce");
    }

    /// <summary>The first of the libraries that loads and is an MPI; null if none.</summary>
    public static MpiLibrary? TryLoad(IEnumerable<string> names) => names
        .Select(name => NativeLibrary.TryLoad(name, out var handle) && NativeLibrary.TryGetExport(handle, "MPI_Bcast", out _)
            ? new MpiLibrary(handle)
            : null)
        .FirstOrDefault(loaded => loaded is not null);

    public (int Rank, int Size) Start()
    {
        int provided, rank, size;
        Check(((delegate* unmanaged<nint, nint, int, int*, int>)Export("MPI_Init_thread"))(0, 0, Serialized, &provided));
        Check(((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_rank"))(world, &rank));
        Check(((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_size"))(world, &size));
        return (rank, size);
    }

    public void Broadcast(Span<double> values, int root)
    {
        fixed (double* buffer = values)
        {
            Check(broadcast(buffer, values.Length, doubleType, root, world));
        }
    }

    /// <summary>Writes the largest of each value over all ranks.</summary>
    public void Maximum(ReadOnlySpan<double> values, Span<double> maxima)
    {
        fixed (double* input = values, output = maxima[..values.Length])
        {
            Check(allReduce(input, output, values.Length, doubleType, maximum, world));
        }
    }

    public void Abort(int exitCode) => ((delegate* unmanaged<nint, int, int>)Export("MPI_Abort"))(world, exitCode);

    public void Finish() => Check(((delegate* unmanaged<int>)Export("MPI_Finalize"))());

    private static void Check(int code, [CallerMemberName] string call = "")
    {
        if (code != 0)
        {
            throw new InvalidOperationException($"MPI failed in {call} with the error code {code}.");
        }
    }

    private nint Export(string name) => NativeLibrary.GetExport(library, name);
}
