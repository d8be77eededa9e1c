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

    private const int Tile = 128;
    private const int TableRow = Tile + 8;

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
    /// Does the sums for the orders from <paramref name="lowest"/> on, as many as make a block. They share the cache lines of the
    /// coefficients, so each map's are read, or written, for all of them in one go.
    /// </summary>
    [MethodImpl(Pack.Hot)]
    public void Run(int lowest, in SphereLines modes, double* amplitudes, bool adjoint)
    {
        // A row of terms has room for a pack that starts at the last step. The table starts at k = −1.
        var (count, row) = (Math.Min(OrdersPerBlock, lMax + 1 - lowest), (orders[lowest].Steps.Length + Lanes + 7) & ~7);
        var perOrder = modes.Count * Rows * row;
        var terms = Scratch.OfThisThread((long)count * perOrder + (row + 1L) * TableRow + Tile * Lanes);
        var table = terms + count * perOrder + TableRow;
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
    private void SumOverSteps(LegendreOrder order, int maps, double* amplitudes, double* terms, int row, double* table)
    {
        for (var first = 0; first < order.Onsets.Length; first += Tile)
        {
            var onsets = order.Onsets.AsSpan(first, Math.Min(Tile, order.Onsets.Length - first));
            Tabulate(order, first, onsets, table);
            for (var ring = 0; ring < onsets.Length; ring += Lanes)
            {
                var (k, count) = (onsets[ring].Step, order.Steps.Length - onsets[ring].Step);
                for (var map = 0; map < maps; map++)
                {
                    var sums = amplitudes + map * layout.Map + first + ring;
                    Multiply(table + k * TableRow + ring, TableRow, terms + map * Rows * row + k, row, count, sums, layout.Row, false);
                }
            }
        }
    }

    /// <summary>The way back, with steps in the lanes, so that no sums across lanes are needed.</summary>
    [MethodImpl(Pack.Hot)]
    private void SumOverRings(LegendreOrder order, int maps, double* amplitudes, double* terms, int row, double* table)
    {
        var turned = table + row * TableRow;
        new Span<double>(terms, maps * Rows * row).Clear();
        new Span<double>(table + order.Steps.Length * TableRow, (Lanes - 1) * TableRow).Clear();
        for (var first = 0; first < order.Onsets.Length; first += Tile)
        {
            var onsets = order.Onsets.AsSpan(first, Math.Min(Tile, order.Onsets.Length - first));
            Tabulate(order, first, onsets, table);
            for (int k = onsets[0].Step, rings = 0; k < order.Steps.Length; k += Lanes)
            {
                while (rings < onsets.Length && onsets[rings].Step < k + Lanes)
                {
                    rings++;
                }

                Turn(table + k * TableRow, rings, turned);
                for (var map = 0; map < maps; map++)
                {
                    var factors = amplitudes + map * layout.Map + first;
                    Multiply(turned, Lanes, factors, layout.Row, rings, terms + map * Rows * row + k, row, true);
                }
            }
        }
    }

    /// <summary>For each of the four rows, the sum over i of the pack at table[i] times the number factors[row, i].</summary>
    [MethodImpl(Pack.Hot)]
    private static void Multiply(double* table, nint tableRow, double* factors, nint factorRow, nint count, double* sums, nint sumRow, bool adding)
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

    /// <summary>Transposes a pack's worth of rows of the table.</summary>
    [MethodImpl(Pack.Hot)]
    private static void Turn(double* table, int rings, double* turned)
    {
        var from = stackalloc int[T.Width];
        var to = stackalloc int[T.Width];
        for (var lane = 0; lane < T.Width; lane++)
        {
            (from[lane], to[lane]) = (lane * TableRow, lane * Lanes);
        }

        for (var ring = 0; ring < rings; ring += T.Width)
        {
            T.Transpose(table + ring, from, turned + ring * Lanes, to, 1);
            T.Transpose(table + T.Width * TableRow + ring, from, turned + ring * Lanes + T.Width, to, 1);
        }
    }

    /// <summary>Fills the table [k, ring] from the first onset on. A ring stays zero until its onset.</summary>
    [MethodImpl(Pack.Hot)]
    private void Tabulate(LegendreOrder order, int first, ReadOnlySpan<LegendreOrder.Onset> onsets, double* table)
    {
        var (begin, joined) = (onsets[0].Step, 0);
        new Span<double>(table + (begin - 1) * TableRow, 2 * TableRow).Clear();
        fixed (LegendreOrder.Step* steps = order.Steps)
        fixed (double* z2 = &squares[first])
        {
            for (var k = begin; ; k++)
            {
                var row = table + k * TableRow;
                for (; joined < onsets.Length && onsets[joined].Step <= k; joined++)
                {
                    (row[joined - TableRow], row[joined]) = (onsets[joined].Before, onsets[joined].Value);
                }

                if (k + 1 == order.Steps.Length)
                {
                    return;
                }

                var (slope, offset) = (steps[k].Slope, T.Broadcast((double*)(steps + k)));
                for (nint ring = 0; ring < onsets.Length; ring += Lanes)
                {
                    var factor = T.MultiplyAdd(*(T*)(z2 + ring), slope, offset);
                    *(T*)(row + TableRow + ring) = T.TimesParts(factor, *(T*)(row + ring)) - *(T*)(row - TableRow + ring);
                }
            }
        }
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

    /// <summary>The adjoint of <see cref="ReadModes"/>. The cosine is written last, as for m = 0 it shares its place with the sine.</summary>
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
