using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Nifty.Operators;

/// <summary>
/// Vector loops that inline, for lines so short (a dozen energy bands) that a library call would cost more than the work.
/// </summary>
internal static class Lines
{
    /// <summary>total += factor · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(Span<double> total, double factor, ReadOnlySpan<double> x)
    {
        ref var from = ref MemoryMarshal.GetReference(x[..total.Length]);
        ref var to = ref MemoryMarshal.GetReference(total);
        var index = 0;
        for (; index <= total.Length - Vector<double>.Count; index += Vector<double>.Count)
        {
            (Vector.LoadUnsafe(ref to, (nuint)index) + factor * Vector.LoadUnsafe(ref from, (nuint)index))
                .StoreUnsafe(ref to, (nuint)index);
        }

        for (; index < total.Length; index++)
        {
            Unsafe.Add(ref to, index) += factor * Unsafe.Add(ref from, index);
        }
    }

    /// <summary>Shares out tasks of about <paramref name="cost"/> operations each, if together they repay a hand-off.</summary>
    public static void Share(int tasks, long cost, Action<int, int> body) =>
        Workers.Split(tasks, (int)Math.Max(1, Workers.ElementGrain / Math.Max(1, cost)), body);

    /// <summary>How many pieces of <paramref name="length"/> cover <paramref name="count"/>.</summary>
    public static int Pieces(int count, int length) => (int)(((long)count + length - 1) / length);
}
