using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>A Hartley or cosine transform of short lines that lie side by side, as a plain product with its matrix.</summary>
[SkipLocalsInit]
internal sealed unsafe class SmallMatrix<T> where T : unmanaged, IPack<T>
{
    private const int Longest = 20;
    private const int RowsAtOnce = 4;

    private readonly int n;

    // Panels of four rows, column by column; rows beyond the last are zero.
    private readonly double[] panels;

    public SmallMatrix(TransformKind kind, int n)
    {
        this.n = n;
        panels = new double[(n + RowsAtOnce - 1) / RowsAtOnce * RowsAtOnce * n];
        for (var entry = 0; entry < n * n; entry++)
        {
            var (row, column) = Math.DivRem(entry, n);
            var (mode, cell) = kind.IsBackward ? (column, row) : (row, column);
            var root = kind.IsCosine ? Lengths.Root(mode * (2 * cell + 1), 4 * n) : Lengths.Root(mode * cell, n);
            panels[(row / RowsAtOnce * n + column) * RowsAtOnce + row % RowsAtOnce] =
                mode == 0 ? 1 : kind.IsCosine ? Math.Sqrt(2) * root.Real : root.Real - root.Imaginary;
        }
    }

    public static bool Suits(AxisTransform axis) =>
        !axis.Kind.IsComplex && !axis.Kind.IsHalving && axis.Length <= Longest && axis.Inner >= 2 * T.Width;

    public void Run(double* from, double* to, int outer, int inner, double scale)
    {
        var packs = (inner + 2 * T.Width - 1) / (2 * T.Width);
        Workers.Split(outer * packs, 1 + Workers.ElementGrain / (2 * T.Width * n), (first, end) =>
        {
            for (var slice = first / packs; slice * packs < end; slice++)
            {
                var start = Math.Max(first - slice * packs, 0) * 2 * T.Width;
                var stop = Math.Min(end - slice * packs, packs) * 2 * T.Width;
                var offset = (nint)slice * n * inner + start;
                Multiply(from + offset, to + offset, inner, Math.Min(stop, inner) - start, scale);
            }
        });
    }

    [MethodImpl(Pack.Hot)]
    private void Multiply(double* from, double* to, nint stride, int lines, double scale)
    {
        nint length = n;
        var x = (T*)Scratch.OfThisThread(length * 2 * T.Width);
        fixed (double* matrix = panels)
        {
            for (; lines > 0; lines -= 2 * T.Width, from += 2 * T.Width, to += 2 * T.Width)
            {
                for (nint cell = 0; cell < length; cell++)
                {
                    // So many streams at once are more than the processor follows by itself.
                    Pack.Prefetch<T>(from + cell * stride + 64);
                    Pack.Prefetch<T>(to + cell * stride + 64);
                    x[cell] = Pack.Read<T>(from + cell * stride, lines) * scale;
                }

                var m = matrix;
                for (nint row = 0; row < length; row += RowsAtOnce)
                {
                    T a = default, b = default, c = default, d = default;
                    for (var cell = x; cell < x + length; cell++, m += RowsAtOnce)
                    {
                        var value = *cell;
                        a = T.MultiplyAdd(value, m[0], a);
                        b = T.MultiplyAdd(value, m[1], b);
                        c = T.MultiplyAdd(value, m[2], c);
                        d = T.MultiplyAdd(value, m[3], d);
                    }

                    var y = to + row * stride;
                    Pack.Write(a, y, lines);
                    Pack.Write(b, y + stride, row + 1 < length ? lines : 0);
                    Pack.Write(c, y + 2 * stride, row + 2 < length ? lines : 0);
                    Pack.Write(d, y + 3 * stride, row + 3 < length ? lines : 0);
                }
            }
        }
    }
}
