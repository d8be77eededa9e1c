using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>
/// For lines that are too few to fill the lanes, or too long for the cache. A line is folded into a matrix; its columns are
/// transformed and multiplied by twiddle factors, and then its rows are transformed and written as columns.
/// </summary>
internal sealed unsafe class FourStepEngine<T> : LineByLineEngine where T : unmanaged, IPack<T>
{
    // Both caches take a negative length for the backward direction. These hold tₖ = −i exp(−πik/m), or its conjugate; real
    // parts first.
    private static readonly PlanCache<double[]> Untanglers = new(m =>
    {
        var roots = Enumerable.Range(0, Math.Abs(m) / 2 + 1).Select(k => Lengths.Root(k, 2L * Math.Abs(m))).ToArray();
        return [.. roots.Select(root => root.Imaginary), .. roots.Select(root => -Math.Sign(m) * root.Real)];
    });

    private static readonly PlanCache<IPlan> Plans = new(n => Create(Math.Abs(n), n < 0));

    private interface IPlan
    {
        void Run(Complex* from, Complex* to, double scale);
    }

    protected override void Fourier(int n, Complex* from, Complex* to, bool backward, double scale) =>
        Plans[backward ? -n : n].Run(from, to, scale);

    // An even real line is a complex one of half the length, with the even cells as its real parts.
    protected override void RealForward(int n, double* from, Complex* to, double scale)
    {
        if (n % 2 == 1)
        {
            base.RealForward(n, from, to, scale);
            return;
        }

        Fourier(n / 2, (Complex*)from, to, backward: false, scale / 2);
        (to[0], to[n / 2]) = (2 * (to[0].Real + to[0].Imaginary), 2 * (to[0].Real - to[0].Imaginary));
        Untangle(n / 2, to, to, backward: false);
    }

    protected override void RealBackward(int n, Complex* from, double* to, double scale)
    {
        if (n % 2 == 1)
        {
            base.RealBackward(n, from, to, scale);
            return;
        }

        (to[0], to[1]) = (from[0].Real + from[n / 2].Real, from[0].Real - from[n / 2].Real);
        Untangle(n / 2, from, (Complex*)to, backward: true);
        Fourier(n / 2, (Complex*)to, (Complex*)to, backward: true, scale);
    }

    /// <summary>
    /// With A = Zₖ and B = Z*ₘ₋ₖ, modes k and m − k are A + B + tₖ(A − B) and the conjugate of A + B − tₖ(A − B).
    /// </summary>
    [MethodImpl(Pack.Hot)]
    private static void Untangle<TPack>(int m, double* from, double* to, double* re, double* im, int first, int end)
        where TPack : unmanaged, IPack<TPack>
    {
        for (nint k = first; k < end; k += TPack.Width)
        {
            nint low = 2 * k, high = 2 * (m - k - TPack.Width + 1);
            var a = TPack.Unzip(*(TPack*)(from + low));
            var b = TPack.Conjugate(TPack.Reverse(TPack.Unzip(*(TPack*)(from + high))));
            TPack even = a + b, odd = TPack.Times(a - b, TPack.Load(re + k, im + k));
            *(TPack*)(to + low) = TPack.Zip(even + odd);
            *(TPack*)(to + high) = TPack.Zip(TPack.Reverse(TPack.Conjugate(even - odd)));
        }
    }

    private static void Untangle(int m, Complex* from, Complex* to, bool backward)
    {
        fixed (double* start = Untanglers[backward ? -m : m])
        {
            double* re = start, im = start + m / 2 + 1;
            var packed = (m - 1) / 2 / T.Width * T.Width;
            Workers.Split(packed, Workers.ElementGrain / 2, (first, end) =>
                Untangle<T>(m, (double*)from, (double*)to, re, im, first + 1, end + 1));
            Untangle<Pack64>(m, (double*)from, (double*)to, re, im, packed + 1, m / 2 + 1);
        }
    }

    private static IPlan Create(int n, bool backward)
    {
        var rows = (int)Math.Sqrt(n);
        while (n % rows != 0)
        {
            rows--;
        }

        return rows < 8 && Lengths.NeedsChirp(n) ? new Chirp(n, backward) : new Matrix(rows, n / rows, backward);
    }

    private sealed class Matrix(int rows, int columns, bool backward) : IPlan
    {
        private readonly TwiddledColumns down = new(rows, columns, backward);
        private readonly ComplexTransform<T> along = new(columns, backward);

        public void Run(Complex* from, Complex* to, double scale)
        {
            // Rows a power of two apart would compete for the same few places in the cache.
            var pitch = columns % 32 == 0 ? columns + 8 : columns;
            var size = (nint)rows * pitch;
            using var middle = new Scratch(2 * size);
            LinePass<T>.Run(down, new((double*)from, rows, columns, 1), new(middle.Start, rows, pitch, size), 1);
            var rowByRow = new LineArray(middle.Start, columns, 1, size) { Pitch = pitch };
            LinePass<T>.Run(along, rowByRow, new((double*)to, columns, rows, 1), rows, scale);
        }
    }

    /// <summary>The twiddle of a column is that of its block times that of its lane, which keeps the tables small.</summary>
    private sealed class TwiddledColumns : ComplexTransform<T>
    {
        private readonly T[] ofLanes;
        private readonly Complex[] ofBlocks;

        public TwiddledColumns(int rows, int columns, bool backward) : base(rows, backward)
        {
            Complex Twiddle(int slot, long column) =>
                Lengths.Root((backward && slot > 0 ? slot - rows : slot) * column, (long)rows * columns);

            ofBlocks = new Complex[(columns + T.Width - 1) / T.Width * rows];
            for (var index = 0; index < ofBlocks.Length; index++)
            {
                ofBlocks[index] = Twiddle(index % rows, index / rows * T.Width);
            }

            fixed (T* packs = ofLanes = new T[rows])
            {
                for (var index = 0; index < rows * T.Width; index++)
                {
                    ((Complex*)packs)[index] = Twiddle(index / T.Width, index % T.Width);
                }

                for (var slot = 0; slot < rows; slot++)
                {
                    packs[slot] = T.Unzip(packs[slot]);
                }
            }
        }

        [MethodImpl(Pack.Hot)]
        public override void Run(T* x, int block)
        {
            base.Run(x, block);
            fixed (Complex* common = &ofBlocks[block * ofLanes.Length])
            {
                for (var slot = 0; slot < ofLanes.Length; slot++)
                {
                    x[slot] = T.Times(x[slot], T.Times(ofLanes[slot], T.Broadcast((double*)(common + slot))));
                }
            }
        }
    }

    /// <summary>Bluestein's convolution for a length that does not fold; see <see cref="LaneFft{T}"/>.</summary>
    private sealed class Chirp : IPlan
    {
        private readonly Complex[] chirp;
        private readonly Complex[] filter;

        public Chirp(int n, bool backward)
        {
            chirp = Lengths.Chirp(n, backward ? -1 : 1);
            filter = new Complex[Lengths.Fast(checked(2 * n - 1))];
            for (var j = 0; j < n; j++)
            {
                filter[j] = filter[(filter.Length - j) % filter.Length] = Complex.Conjugate(chirp[j]);
            }

            fixed (Complex* taps = filter)
            {
                Plans[filter.Length].Run(taps, taps, 1.0 / filter.Length);
            }
        }

        public void Run(Complex* from, Complex* to, double scale)
        {
            using var scratch = new Scratch(2L * filter.Length);
            var line = (Complex*)scratch.Start;
            Multiply(from, chirp, line);
            new Span<Complex>(line + chirp.Length, filter.Length - chirp.Length).Clear();
            Plans[filter.Length].Run(line, line, 1);
            Multiply(line, filter, line);
            Plans[-filter.Length].Run(line, line, scale);
            Multiply(line, chirp, to);
        }

        [MethodImpl(Pack.Hot)]
        private static void Multiply(Complex* from, Complex[] factors, Complex* to)
        {
            for (var index = 0; index < factors.Length; index++)
            {
                to[index] = from[index] * factors[index];
            }
        }
    }
}
