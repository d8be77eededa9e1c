using System.Runtime.CompilerServices;
using Nifty.Transforms;

namespace Nifty;

/// <summary>The functions pₖ of one order on a tile of ring pairs, as [k, ring], a block of steps at a time.</summary>
/// <param name="squares">z² of the tile's rings.</param>
/// <param name="memory">Room for a block and two more rows.</param>
[SkipLocalsInit]
internal unsafe ref struct LegendreTable<T>(LegendreOrder order, int firstRing, ReadOnlySpan<double> squares, double* memory)
    where T : unmanaged, IPack<T>
{
    public const int Tile = 128;

    /// <summary>The spare cache line keeps a column out of a single cache set.</summary>
    public const int Row = Tile + 8;

    private readonly ReadOnlySpan<double> squares = squares;

    public ReadOnlySpan<LegendreOrder.Onset> Onsets { get; } =
        order.Onsets.AsSpan(firstRing, Math.Min(Tile, order.Onsets.Length - firstRing));

    public double* Values { get; } = memory + Row;

    /// <summary>The step in the first row.</summary>
    public int First { get; private set; }

    /// <summary>The number of rows.</summary>
    public int Count { get; private set; }

    /// <summary>The rings that have had their onset. They are zero before it, and so is the rest of their last pack.</summary>
    public int Rings { get; private set; }

    /// <summary>Moves on to the next steps, if there are any.</summary>
    [MethodImpl(Pack.Hot)]
    public bool Advance(int mostSteps)
    {
        var first = Count == 0 ? Onsets[0].Step : First + Count;
        var count = Math.Min(mostSteps, order.Steps.Length - first);
        if (count == 0)
        {
            return false;
        }

        // The last block left its last step and the one after it, from which this one goes on.
        new Span<double>(Values + (Count - 1) * Row, 2 * Row).CopyTo(new(Values - Row, 2 * Row));
        var (rings, lanes) = (Rings, 2 * T.Width);
        var onsets = Onsets;
        fixed (LegendreOrder.Step* steps = order.Steps)
        fixed (double* z2 = squares)
        {
            var row = Values;
            for (var k = first; k < first + count; k++, row += Row)
            {
                for (; rings < onsets.Length && onsets[rings].Step <= k; rings++)
                {
                    for (var earlier = row; rings % lanes == 0 && earlier >= Values - Row; earlier -= Row)
                    {
                        *(T*)(earlier + rings) = default;
                    }

                    (row[rings - Row], row[rings]) = (onsets[rings].Before, onsets[rings].Value);
                }

                var (slope, offset) = (steps[k].Slope, T.Broadcast((double*)(steps + k)));
                for (nint ring = 0; ring < rings; ring += lanes)
                {
                    var factor = T.MultiplyAdd(*(T*)(z2 + ring), slope, offset);
                    *(T*)(row + Row + ring) = T.TimesParts(factor, *(T*)(row + ring)) - *(T*)(row - Row + ring);
                }
            }
        }

        (First, Count, Rings) = (first, count, rings);
        return true;
    }

    /// <summary>Writes a block of one pack's worth of steps as [ring, k], with zeros for missing steps.</summary>
    [MethodImpl(Pack.Hot)]
    public readonly void Transpose(double* turned)
    {
        var lanes = 2 * T.Width;
        if (Count < lanes)
        {
            new Span<double>(Values + Count * Row, (lanes - Count) * Row).Clear();
        }

        var from = stackalloc int[T.Width];
        var to = stackalloc int[T.Width];
        for (var lane = 0; lane < T.Width; lane++)
        {
            (from[lane], to[lane]) = (lane * Row, lane * lanes);
        }

        for (var ring = 0; ring < Rings; ring += T.Width)
        {
            T.Transpose(Values + ring, from, turned + ring * lanes, to, 1);
            T.Transpose(Values + T.Width * Row + ring, from, turned + ring * lanes + T.Width, to, 1);
        }
    }
}
