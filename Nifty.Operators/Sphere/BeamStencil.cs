using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Nifty.Operators;

/// <summary>
/// The leakage fractions of one beam, for the rows of the wedge: symmetric, not negative, and with equal sums.
/// </summary>
internal sealed class BeamStencil
{
    private const int BalancingRounds = 6;

    /// <param name="weights">The weight of each bond.</param>
    /// <param name="total">What every row, and so every column, must add up to.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public BeamStencil(StencilPattern pattern, double[] weights, double total)
    {
        var kept = Kept(pattern.Rows, weights);
        var scales = Balance(kept, weights, total);
        Rows = new Row[scales.Length];
        List<Entry> entries = [];
        for (var row = 0; row < Rows.Length; row++)
        {
            var (start, own, sum) = (entries.Count, pattern.OwnSlots[row], 0.0);
            foreach (var link in kept[row])
            {
                if (link.Slot != own)
                {
                    entries.Add(new(link.Slot - own, (float)(weights[link.Bond] * (scales[row] * scales[link.Row]))));
                    sum += entries[^1].Weight;
                }
            }

            // Along a ring of the belt all rows are alike; stored once, they stay in the cache.
            var count = entries.Count - start;
            if (row > 0 && Rows[row - 1].Count == count && Same(entries, Rows[row - 1].Start, start, count))
            {
                entries.RemoveRange(start, count);
                start = Rows[row - 1].Start;
            }

            Rows[row] = new(start, count, own, total - sum);
        }

        Entries = [.. entries];
    }

    public Row[] Rows { get; }

    public Entry[] Entries { get; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static StencilPattern.Link[][] Kept(StencilPattern.Link[][] rows, double[] weights)
    {
        var kept = new StencilPattern.Link[rows.Length][];
        var buffer = new StencilPattern.Link[rows.Max(row => row.Length)];
        for (var row = 0; row < rows.Length; row++)
        {
            var count = 0;
            foreach (var link in rows[row])
            {
                buffer[count] = link;
                count += weights[link.Bond] > 0 ? 1 : 0;
            }

            kept[row] = buffer[..count];
        }

        return kept;
    }

    private static bool Same(List<Entry> entries, int first, int second, int count)
    {
        var bits = MemoryMarshal.Cast<Entry, long>(CollectionsMarshal.AsSpan(entries));
        return bits.Slice(first, count).SequenceEqual(bits.Slice(second, count));
    }

    /// <summary>
    /// Factors s for which the rows of sᵢ Kᵢⱼ sⱼ add up to just under the total (Sinkhorn's iteration). The diagonal takes
    /// the rest, which also makes up for weights in single precision.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Balance(StencilPattern.Link[][] rows, double[] weights, double total)
    {
        var (scales, sums) = (new double[rows.Length], new double[rows.Length]);
        Array.Fill(scales, 1);
        for (var round = 0; round <= BalancingRounds; round++)
        {
            for (var row = 0; row < rows.Length; row++)
            {
                var sum = 0.0;
                foreach (var link in rows[row])
                {
                    sum += weights[link.Bond] * scales[link.Row];
                }

                sums[row] = sum * scales[row];
            }

            var ceiling = sums.Max() * (1 + 2e-7);
            for (var row = 0; row < rows.Length; row++)
            {
                scales[row] *= sums[row] > 0 ? Math.Sqrt(total / (round < BalancingRounds ? sums[row] : ceiling)) : 1;
            }
        }

        return scales;
    }

    /// <summary>A range of <see cref="Entries"/>, the slot of the row's own pixel, and the share that stays there.</summary>
    internal readonly record struct Row(int Start, int Count, int Slot, double Diagonal);

    /// <summary>The share of the pixel that lies <paramref name="Offset"/> slots after the row's own.</summary>
    internal readonly record struct Entry(int Offset, float Weight);
}
