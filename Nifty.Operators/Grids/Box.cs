namespace Nifty.Operators;

/// <summary>A rectangular part of an array, as equally long runs of consecutive values.</summary>
internal sealed class Box
{
    private readonly int wholeSize;
    private readonly int[] starts = [0];
    private readonly int run = 1;

    public Box(IReadOnlyList<int> whole, IReadOnlyList<int> corner, IReadOnlyList<int> shape)
    {
        wholeSize = 1;
        for (var axis = whole.Count - 1; axis >= 0; axis--)
        {
            var (stride, first) = (wholeSize, corner[axis]);
            if (run == wholeSize && starts.Length == 1)
            {
                (starts[0], run) = (first * stride, shape[axis] * stride);
            }
            else
            {
                starts =
                    [.. Enumerable.Range(first, shape[axis]).SelectMany(cell => starts.Select(start => cell * stride + start))];
            }

            wholeSize *= whole[axis];
        }
    }

    /// <summary>Reports where a value of the box lies in the whole array.</summary>
    public void Locate(int index, Action<int, double> entry) => entry(starts[index / run] + index % run, 1);

    /// <summary>Reports where a value of the whole array lies in the box, if it does.</summary>
    public void Find(int index, Action<int, double> entry)
    {
        var found = Array.BinarySearch(starts, index);
        var line = found >= 0 ? found : ~found - 1;
        if (line >= 0 && index - starts[line] < run)
        {
            entry(line * run + index - starts[line], 1);
        }
    }

    public void Cut(Field whole, Field part, Batch batch) => Copy(whole, part, batch, intoWhole: false);

    public void Paste(Field part, Field whole, Batch batch) => Copy(whole.Fill(0), part, batch, intoWhole: true);

    private void Copy(Field whole, Field part, Batch batch, bool intoWhole) =>
        Lines.Share(batch.Outer * starts.Length, run * batch.Inner, (first, end) =>
        {
            var length = run * batch.Inner;
            for (var index = first; index < end; index++)
            {
                var (outer, line) = Math.DivRem(index, starts.Length);
                var large = whole.Values.Slice((outer * wholeSize + starts[line]) * batch.Inner, length);
                var small = part.Values.Slice(index * length, length);
                (intoWhole ? small : large).CopyTo(intoWhole ? large : small);
            }
        });
}
