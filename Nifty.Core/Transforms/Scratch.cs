using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>Aligned memory with arbitrary content, borrowed from the pool behind fields until it is disposed.</summary>
internal readonly unsafe struct Scratch(long size) : IDisposable
{
    // The pool pins only arrays of some size.
    private const int Smallest = 1024;

    [ThreadStatic]
    private static double[]? own;

    private readonly double[] array = Storage.Rent(checked((int)Math.Max(size, Smallest)));

    public double* Start => StartOf(array);

    /// <summary>
    /// Memory that stays in this thread's cache. It is valid until the thread asks again, so only innermost loops use it.
    /// </summary>
    public static double* OfThisThread(long size)
    {
        if (own is null || own.Length - Storage.Slack < size)
        {
            own = Storage.Allocate(checked((int)Math.Max(size + size / 4, 16 * Smallest)));
        }

        return StartOf(own);
    }

    public void Dispose() => Storage.Return(array);

    private static double* StartOf(double[] pinned) => (double*)Unsafe.AsPointer(ref pinned[Storage.AlignedStart(pinned)]);
}
