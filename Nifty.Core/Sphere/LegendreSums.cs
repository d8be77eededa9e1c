using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;
using Nifty.Transforms;
using static Nifty.AmplitudeLayout;

namespace Nifty;

/// <summary>
/// The sums over l, between coefficients and ring amplitudes. For each m the functions pₖ of <see cref="LegendreOrder"/> are
/// tabulated once, on a tile of rings at a time; a small matrix product then serves every map.
/// </summary>
[SkipLocalsInit]
internal sealed unsafe class LegendreSums<T> where T : unmanaged, IPack<T>
{
    public const int OrdersPerBlock = 8;

    private const int Tile = LegendreTable<T>.Tile;
    private const int TableRow = LegendreTable<T>.Row;

    /// <summary>So many rows of a table stay in the fastest cache.</summary>
    private const int CachedSteps = 24;

    private readonly int lMax;
    private readonly AmplitudeLayout layout;
    private readonly LegendreOrder[] orders;
    private readonly double[] squares;

    public LegendreSums(int lMax, RingPair[] pairs, AmplitudeLayout layout)
    {
        (this.lMax, this.layout, orders) = (lMax, layout, LegendreOrder.UpTo(lMax, pairs));
        squares = [.. pairs.Select(pair => pair.North.Z * pair.North.Z), .. new double[layout.Row - pairs.Length]];
    }

    private static int Lanes => 2 * T.Width;

    /// <summary>The highest m that matters on a ring pair, or on any nearer the poles.</summary>
    public int HighestOrder(int pair) => Array.FindLastIndex(orders, order => order.Onsets.Length > pair);

    /// <summary>
    /// Does the sums for the orders from <paramref name="lowest"/> on, as many as make a block. They share the cache lines of
    /// the coefficients, so each map's are read, or written, for all of them in one go.
    /// </summary>
    [MethodImpl(Pack.Hot)]
    public void Run(int lowest, in SphereLines modes, double* amplitudes, bool adjoint)
    {
        // A row of terms has room for a pack that starts at the last step.
        var (count, row) = (Math.Min(OrdersPerBlock, lMax + 1 - lowest), (orders[lowest].Steps.Length + Lanes + 7) & ~7);
        var perOrder = modes.Count * Rows * row;
        var terms = Scratch.OfThisThread((long)count * perOrder + (row + 2L) * TableRow + Tile * Lanes);
        var table = terms + count * perOrder;
        for (var map = 0; !adjoint && map < modes.Count; map++)
        {
            Prefetch(lowest, modes, map);
            for (var index = 0; index < count; index++)
            {
                ReadModes(lowest + index, modes[map], modes.Stride, terms + index * perOrder + map * Rows * row, row);
            }
        }

        for (var index = 0; index < count; index++)
        {
            var own = amplitudes + (long)(lowest + index) * layout.Order;
            if (adjoint)
            {
                SumOverRings(orders[lowest + index], modes.Count, own, terms + index * perOrder, row, table);
            }
            else
            {
                SumOverSteps(orders[lowest + index], modes.Count, own, terms + index * perOrder, row, table);
            }
        }

        for (var map = 0; adjoint && map < modes.Count; map++)
        {
            Prefetch(lowest, modes, map);
            for (var index = 0; index < count; index++)
            {
                WriteModes(lowest + index, modes[map], modes.Stride, terms + index * perOrder + map * Rows * row, row);
            }
        }
    }

    /// <summary>From the terms [map, four rows, k] to the amplitudes, with rings in the lanes.</summary>
    [MethodImpl(Pack.Hot)]
    private void SumOverSteps(LegendreOrder order, int maps, double* amplitudes, double* terms, int row, double* memory)
    {
        for (var first = 0; first < order.Onsets.Length; first += Tile)
        {
            // Several maps pay for fetching a long table, and gain from storing their sums only once.
            var table = new LegendreTable<T>(order, first, squares.AsSpan(first), memory);
            while (table.Advance(maps > 2 ? order.Steps.Length : CachedSteps))
            {
                for (var ring = 0; ring < table.Rings; ring += Lanes)
                {
                    var (k, begun) = (Math.Max(table.Onsets[ring].Step, table.First), table.Onsets[ring].Step < table.First);
                    var values = table.Values + (k - table.First) * TableRow + ring;
                    for (var map = 0; map < maps; map++)
                    {
                        double* factors = terms + map * Rows * row + k, sums = amplitudes + map * layout.Map + first + ring;
                        Multiply(values, TableRow, factors, row, table.First + table.Count - k, sums, layout.Row, begun);
                    }
                }
            }
        }
    }

    /// <summary>The way back, with steps in the lanes, so that no sums across lanes are needed.</summary>
    [MethodImpl(Pack.Hot)]
    private void SumOverRings(LegendreOrder order, int maps, double* amplitudes, double* terms, int row, double* memory)
    {
        var turned = memory + (Lanes + 2) * TableRow;
        new Span<double>(terms, maps * Rows * row).Clear();
        for (var first = 0; first < order.Onsets.Length; first += Tile)
        {
            var table = new LegendreTable<T>(order, first, squares.AsSpan(first), memory);
            while (table.Advance(Lanes))
            {
                table.Transpose(turned);
                for (var map = 0; map < maps; map++)
                {
                    double* factors = amplitudes + map * layout.Map + first, sums = terms + map * Rows * row + table.First;
                    Multiply(turned, Lanes, factors, layout.Row, table.Rings, sums, row, true);
                }
            }
        }
    }

    /// <summary>For each of the four rows, the sum over i of the pack at table[i] times the number factors[row, i].</summary>
    [MethodImpl(Pack.Hot)]
    private static void Multiply(double* table, nint tableRow, double* factors, nint factorRow, nint count, double* sums,
        nint sumRow, bool adding)
    {
        T s0 = default, s1 = default, s2 = default, s3 = default;
        if (adding)
        {
            (s0, s1, s2, s3) = (*(T*)sums, *(T*)(sums + sumRow), *(T*)(sums + 2 * sumRow), *(T*)(sums + 3 * sumRow));
        }

        double* f1 = factors + factorRow, f2 = f1 + factorRow, f3 = f2 + factorRow;
        for (nint i = 0; i < count; i++, table += tableRow)
        {
            var values = T.Load(table, table + T.Width);
            s0 = T.MultiplyAdd(values, factors[i], s0);
            s1 = T.MultiplyAdd(values, f1[i], s1);
            s2 = T.MultiplyAdd(values, f2[i], s2);
            s3 = T.MultiplyAdd(values, f3[i], s3);
        }

        *(T*)sums = s0;
        *(T*)(sums + sumRow) = s1;
        *(T*)(sums + 2 * sumRow) = s2;
        *(T*)(sums + 3 * sumRow) = s3;
    }

    /// <summary>Asks for all cache lines of a block at once; the processor cannot guess their growing stride.</summary>
    [MethodImpl(Pack.Hot)]
    private void Prefetch(int lowest, in SphereLines modes, int map)
    {
        if (Sse.IsSupported && modes.Stride == 1)
        {
            var start = modes[map];
            for (nint l = lowest, highest = lowest + OrdersPerBlock - 1; l <= lMax; l++)
            {
                var centre = start + l * (l + 1);
                Sse.Prefetch0(centre - highest);
                Sse.Prefetch0(centre - lowest);
                Sse.Prefetch0(centre + lowest);
                Sse.Prefetch0(centre + highest);
            }
        }
    }

    /// <summary>From the coefficients of ±m to the factors of pₖ. The mode (l, m) lies at l (l + 1) + m.</summary>
    [MethodImpl(Pack.Hot)]
    private void ReadModes(int m, double* modes, nint stride, double* terms, nint row)
    {
        var (sine, hasSine) = (-2 * m * stride, m > 0);
        var mode = modes + ((nint)m * (m + 1) + m) * stride;
        var (evenCos, evenSin, l) = (*mode, hasSine ? mode[sine] : 0, (nint)m);
        foreach (ref readonly var step in orders[m].Steps.AsSpan())
        {
            double oddCos = 0, oddSin = 0, nextCos = 0, nextSin = 0;
            if (++l <= lMax)
            {
                mode += 2 * l * stride;
                (oddCos, oddSin) = (*mode, hasSine ? mode[sine] : 0);
            }

            if (++l <= lMax)
            {
                mode += 2 * l * stride;
                (nextCos, nextSin) = (*mode, hasSine ? mode[sine] : 0);
            }

            terms[0] = step.Even * evenCos + step.NextEven * nextCos;
            terms[row] = step.Even * evenSin + step.NextEven * nextSin;
            terms[2 * row] = step.Odd * oddCos;
            terms[3 * row] = step.Odd * oddSin;
            (evenCos, evenSin) = (nextCos, nextSin);
            terms++;
        }
    }

    /// <summary>
    /// The adjoint of <see cref="ReadModes"/>. The cosine is written last, as for m = 0 it shares its place with the sine.
    /// </summary>
    [MethodImpl(Pack.Hot)]
    private void WriteModes(int m, double* modes, nint stride, double* terms, nint row)
    {
        var (sine, carriedCos, carriedSin, l) = (-2 * m * stride, 0.0, 0.0, (nint)m);
        var mode = modes + ((nint)m * (m + 1) + m) * stride;
        foreach (ref readonly var step in orders[m].Steps.AsSpan())
        {
            mode[sine] = carriedSin + step.Even * terms[row];
            *mode = carriedCos + step.Even * terms[0];
            (carriedCos, carriedSin) = (step.NextEven * terms[0], step.NextEven * terms[row]);
            mode += 2 * ++l * stride;
            if (l <= lMax)
            {
                mode[sine] = step.Odd * terms[3 * row];
                *mode = step.Odd * terms[2 * row];
            }

            mode += 2 * ++l * stride;
            terms++;
        }
    }
}
