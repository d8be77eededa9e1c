using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>
/// Takes the lines of an array through a transform, a block at a time: into packs, through the transform while they are in the
/// cache, and out again. Which lines share a block depends on the shape alone, so the thread count does not change the bits.
/// </summary>
[SkipLocalsInit]
internal sealed unsafe class LinePass<T> where T : unmanaged, IPack<T>
{
    private readonly LineTransform<T> transform;
    private readonly LineArray from;
    private readonly LineArray to;
    private readonly double scale;
    private readonly int lanes;
    private readonly bool sideBySide;

    // Lines fall into groups that no block straddles.
    private readonly int groupLines;
    private readonly int groupBlocks;

    private LinePass(LineTransform<T> transform, LineArray from, LineArray to, int outer, double scale)
    {
        (this.transform, this.from, this.to, this.scale) = (transform, from, to, scale);
        lanes = from.IsReal ? 2 * T.Width : T.Width;
        sideBySide = from.Inner > 1 && 3 * from.Inner > lanes;
        groupLines = sideBySide ? from.Inner : outer * from.Inner;
        groupBlocks = (groupLines + lanes - 1) / lanes;
    }

    /// <summary>Transforms all lines; the two arrays may be the same.</summary>
    public static void Run(LineTransform<T> transform, LineArray from, LineArray to, int outer, double scale = 1)
    {
        var pass = new LinePass<T>(transform, from, to, outer, scale);
        var grain = Math.Max(1, Workers.ElementGrain / (2 * T.Width * transform.Room));
        Workers.Split(pass.groupBlocks * (pass.sideBySide ? outer : 1), grain, pass.RunBlocks);
    }

    [MethodImpl(Pack.Hot)]
    private void RunBlocks(int first, int end)
    {
        var packs = Scratch.OfThisThread((long)transform.Room * 2 * T.Width);
        var padding = transform.Input.Cells.AsSpan(from.Cells);
        for (var block = first; block < end; block++)
        {
            var (group, within) = Math.DivRem(block, groupBlocks);
            var (line, count) = (group * groupLines + within * lanes, Math.Min(lanes, groupLines - within * lanes));
            foreach (var slot in padding)
            {
                *(T*)(packs + slot) = default;
            }

            LineCopy<T>.In(from, line, count, sideBySide, packs, transform.Input);
            transform.Run((T*)packs, block);

            // The four-step algorithm reads rows and writes them as columns.
            LineCopy<T>.Out(to, line, count, sideBySide || to.Inner > from.Inner, packs, transform.Output, scale);
        }
    }
}
