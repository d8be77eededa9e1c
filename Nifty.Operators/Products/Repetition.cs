using System.Numerics.Tensors;

namespace Nifty.Operators;

/// <summary>One step of a broadcast: from an array [outer, inner] to [outer, count, inner], and back by summing.</summary>
internal readonly record struct Repetition(int Outer, int Count, int Inner)
{
    public Domain Short { get; } = new Unstructured(Outer, Inner);

    public Domain Long { get; } = new Unstructured(Outer, Count, Inner);

    /// <summary>The index in the short array of a value in the long one.</summary>
    public int SourceOf(int index) => index / Inner / Count * Inner + index % Inner;

    public void Repeat(Field input, Field output, bool add)
    {
        var step = this;
        Kernels.ForEachRun(
            output.Size, (start, length) => step.Repeat(input.Values, output.Values.Slice(start, length), start, add));
    }

    public void Sum(Field input, Field output)
    {
        // Long sums with few results are cut into blocks, whose number does not depend on the threads.
        var block = Outer * Inner < Workers.ElementGrain ? Math.Max(64, Workers.ElementGrain / Math.Max(1, Inner)) : Count;
        if (Count <= block)
        {
            SumBlocks(input, output, Count, blocks: 1);
            return;
        }

        using var workspace = new Workspace();
        var rest = new Repetition(Outer, Lines.Pieces(Count, block), Inner);
        var partials = workspace.Borrow(rest.Long);
        SumBlocks(input, partials, block, rest.Count);
        rest.Sum(partials, output);
    }

    private void Repeat(ReadOnlySpan<double> source, Span<double> run, int start, bool add)
    {
        var lineLength = Inner == 1 ? Count : Inner;
        var (line, offset) = Math.DivRem(start, lineLength);
        var (outer, copy) = Inner == 1 ? (line, 0) : Math.DivRem(line, Count);
        for (; !run.IsEmpty; offset = 0)
        {
            var piece = run[..Math.Min(run.Length, lineLength - offset)];
            run = run[piece.Length..];
            if (Inner == 1)
            {
                Write(source[outer++], piece, add);
            }
            else
            {
                Write(source.Slice(outer * Inner + offset, piece.Length), piece, add);
                (outer, copy) = copy + 1 == Count ? (outer + 1, 0) : (outer, copy + 1);
            }
        }
    }

    private static void Write(double value, Span<double> piece, bool add)
    {
        if (add)
        {
            TensorPrimitives.Add(piece, value, piece);
        }
        else
        {
            piece.Fill(value);
        }
    }

    private static void Write(ReadOnlySpan<double> values, Span<double> piece, bool add)
    {
        if (add)
        {
            Lines.AddScaled(piece, 1, values);
        }
        else
        {
            values.CopyTo(piece);
        }
    }

    private void SumBlocks(Field input, Field output, int block, int blocks)
    {
        var (count, inner, runs) = (Count, Inner, Lines.Pieces(Inner, Kernels.RunLength));
        Lines.Share(Outer * blocks * runs, (long)block * Math.Min(inner, Kernels.RunLength), (first, end) =>
        {
            var source = input.Values;
            var totals = output.Values;
            for (var task = first; task < end; task++)
            {
                var (line, run) = runs == 1 ? (task, 0) : Math.DivRem(task, runs);
                var (outer, piece) = blocks == 1 ? (line, 0) : Math.DivRem(line, blocks);
                var (from, copies) = ((outer * count + piece * block) * inner, Math.Min(block, count - piece * block));
                if (inner == 1)
                {
                    totals[line] = Kernels.Sum(source.Slice(from, copies));
                    continue;
                }

                var offset = run * Kernels.RunLength;
                var total = totals.Slice(line * inner + offset, Math.Min(Kernels.RunLength, inner - offset));
                total.Clear();
                for (var copy = 0; copy < copies; copy++)
                {
                    Lines.AddScaled(total, 1, source[(from + copy * inner + offset)..]);
                }
            }
        });
    }
}
