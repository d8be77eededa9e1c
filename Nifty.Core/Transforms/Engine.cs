namespace Nifty.Transforms;

/// <summary>A way to transform one axis, and the order in which several axes are best taken.</summary>
internal abstract unsafe class Engine
{
    /// <summary>Slices smaller than this leave too many lanes empty to be worth taking one by one.</summary>
    private const int SmallestSlice = 4096;

    public static Engine Tuned { get; } = Pack.Widest(new TunedMaker());

    public static Engine Current => Fft.Backend == FftBackend.Tuned ? Tuned : FftSharpEngine.Instance;

    /// <summary>
    /// Runs independent slices, whole ones on each thread as far as they divide evenly, and the rest with all threads in each.
    /// </summary>
    public static void ForEachSlice(int count, Action<int> slice)
    {
        var even = count - count % Workers.Count;
        Workers.Split(even, 1, (first, end) =>
        {
            for (var index = first; index < end; index++)
            {
                slice(index);
            }
        });
        for (var index = even; index < count; index++)
        {
            slice(index);
        }
    }

    /// <summary>The arrays may be the same unless the transform is a halving one.</summary>
    public abstract void Run(AxisTransform axis, double* from, double* to, double scale);

    /// <summary>
    /// Runs the first transform from one array to the other, and the others in place. Those that stay within a slice of the
    /// array are all applied to it while it is in the cache, so the fastest axis should come first.
    /// </summary>
    public void Run(ReadOnlySpan<AxisTransform> axes, double* from, double* to, double scale)
    {
        var (together, slices) = (1, axes[0].Outer);
        while (together < axes.Length && Math.Min(slices, axes[together].Outer) is > 1 and var fewer)
        {
            (together, slices) = (together + 1, fewer);
        }

        if (together > 1 && axes[0].InputSize / slices >= SmallestSlice)
        {
            RunSlices(axes[..together].ToArray(), slices, from, to, scale);
        }
        else
        {
            together = 1;
            Run(axes[0], from, to, scale);
        }

        foreach (var axis in axes[together..])
        {
            Run(axis, to, to, 1);
        }
    }

    private void RunSlices(AxisTransform[] axes, int slices, double* from, double* to, double scale)
    {
        foreach (ref var axis in axes.AsSpan())
        {
            axis = axis with { Outer = axis.Outer / slices };
        }

        ForEachSlice(slices, slice => Run(axes, from + slice * axes[0].InputSize, to + slice * axes[0].OutputSize, scale));
    }

    private sealed class TunedMaker : IPackUser<Engine>
    {
        public Engine Use<T>() where T : unmanaged, IPack<T> => new TunedEngine<T>();
    }
}
