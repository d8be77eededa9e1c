using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nifty;

/// <summary>The arrays behind fields: aligned to cache lines, and pooled so that loops do not allocate.</summary>
internal static class Storage
{
    /// <summary>Spare values in a large array, from which its aligned start is chosen.</summary>
    public const int Slack = 8;

    private const int SmallestLarge = 512;

    private static readonly Lock Gate = new();
    private static readonly Dictionary<int, Stack<double[]>> Free = [];

    public static double[] Allocate(int size) =>
        size < SmallestLarge ? new double[size] : GC.AllocateArray<double>(size + Slack, pinned: true);

    public static unsafe int AlignedStart(double[] array) =>
        array.Length < SmallestLarge ? 0 : (int)((0 - (nuint)Unsafe.AsPointer(ref array[0])) % 64 / sizeof(double));

    public static double[] Rent(int size)
    {
        if (size < SmallestLarge)
        {
            return new double[size];
        }

        // Sixteen size classes to the octave let fields of nearly equal size share arrays.
        var step = 1L << (BitOperations.Log2((uint)size) - 4);
        var length = (int)Math.Min((size + step - 1) / step * step + Slack, Array.MaxLength);
        lock (Gate)
        {
            if (Free.TryGetValue(length, out var stack) && stack.TryPop(out var array))
            {
                return array;
            }
        }

        return GC.AllocateUninitializedArray<double>(length, pinned: true);
    }

    public static void Return(double[] array)
    {
        if (array.Length < SmallestLarge)
        {
            return;
        }

        lock (Gate)
        {
            if (!Free.TryGetValue(array.Length, out var stack))
            {
                Free[array.Length] = stack = new();
            }

            stack.Push(array);
        }
    }

    public static void ReleaseIdle()
    {
        lock (Gate)
        {
            Free.Clear();
        }
    }
}
