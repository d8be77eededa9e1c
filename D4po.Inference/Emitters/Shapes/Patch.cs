using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace D4po.Inference;

/// <summary>
/// An emitter's shares of the cells that it covers, as runs of consecutive cells. One instance is filled again and again.
/// </summary>
internal sealed class Patch
{
    private readonly List<Run> runs = [];
    private float[] values = new float[1024];
    private float[] scratch = [], weighted = [];
    private int used;

    /// <summary>In rising order; on a flat sky, at most one for each row.</summary>
    public ReadOnlySpan<Run> Runs => CollectionsMarshal.AsSpan(runs);

    /// <summary>The shares of all runs. A vector's worth of zeros follows each.</summary>
    public ReadOnlySpan<float> Values => values.AsSpan(0, used);

    /// <summary>Only every so many cells of a run, from its first, have a share.</summary>
    public int Stride { get; set; } = 1;

    /// <summary>Scratch space for whoever wants it as a rectangle.</summary>
    public PatchBox Box { get; } = new();

    public ReadOnlySpan<float> ValuesOf(Run run) => values.AsSpan(run.Offset, run.Length);

    /// <summary>Zeros for whoever reads the patch to add into. They must be left as zeros.</summary>
    public Span<float> Scratch(int length) => (scratch = scratch.Length < length ? new float[length] : scratch).AsSpan(0, length);

    public void Clear()
    {
        runs.Clear();
        (used, Stride) = (0, 1);
    }

    /// <summary>Room for the next run, with a vector to spare.</summary>
    public Span<float> Reserve(int length)
    {
        if (used + length + 2 * Vector<float>.Count > values.Length)
        {
            Array.Resize(ref values, 2 * (used + length + 2 * Vector<float>.Count));
        }

        return values.AsSpan(used, length + Vector<float>.Count);
    }

    /// <summary>Keeps what was written into the reserved room, without the zeros at its ends.</summary>
    public void Commit(int firstCell, int length)
    {
        var written = MemoryMarshal.Cast<float, int>(values.AsSpan(used, length));
        if (written.IndexOfAnyExcept(0) is >= 0 and var first)
        {
            var end = written.LastIndexOfAnyExcept(0) + 1;
            runs.Add(new(firstCell + first, end - first, used + first));
            values.AsSpan(used + end, Vector<float>.Count).Clear();
            used += end + Vector<float>.Count;
        }
    }

    /// <summary>Makes the shares sum to 1.</summary>
    public void Normalize()
    {
        var all = values.AsSpan(0, used);
        TensorPrimitives.Multiply(all, 1 / TensorPrimitives.Sum<float>(all), all);
    }

    /// <summary>
    /// The shares times a map of the sky, in the layout of <see cref="Values"/>, and the cell with the largest product.
    /// </summary>
    public ReadOnlySpan<float> Weighted(float[]? map, out int heaviest)
    {
        weighted = weighted.Length < used ? new float[values.Length] : weighted;
        Values.CopyTo(weighted);
        var largest = float.NegativeInfinity;
        heaviest = 0;
        foreach (var run in Runs)
        {
            for (var at = 0; at < run.Length; at += Stride)
            {
                var product = weighted[run.Offset + at] *= map?[run.FirstCell + at] ?? 1;
                (largest, heaviest) = product > largest ? (product, run.FirstCell + at) : (largest, heaviest);
            }
        }

        return weighted.AsSpan(0, used);
    }

    /// <param name="Offset">Where its shares start among the <see cref="Values"/>.</param>
    public readonly record struct Run(int FirstCell, int Length, int Offset);
}
