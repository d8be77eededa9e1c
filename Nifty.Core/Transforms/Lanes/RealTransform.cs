using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>
/// The real Fourier, Hartley and cosine transforms. Their matrices are real, so one complex transform Z serves two lines, one
/// in each part. Cₖ = (Zₖ + Zₙ₋ₖ)/2 is the sum over cosines, Sₖ = i(Zₖ − Zₙ₋ₖ)/2 that over sines, and modes k and n − k are
/// a 2 × 2 matrix times (Cₖ, Sₖ). A backward transform takes the transposed steps in the opposite order.
/// </summary>
internal sealed unsafe class RealTransform<T> : LineTransform<T> where T : unmanaged, IPack<T>
{
    private readonly LaneFft<T> fft;
    private readonly bool backward;
    private readonly double[] matrices;

    private RealTransform(TransformKind kind, LaneFft<T> fft, Slots<T> cells, Slots<T> modes)
        : base(kind.IsBackward ? modes : cells, kind.IsBackward ? cells : modes, fft.Room + 1)
    {
        (this.fft, backward) = (fft, kind.IsBackward);
        var n = fft.Scrambled.Length;
        matrices = new double[(n - 1) / 2 * 4];
        for (var k = 1; 2 * k < n; k++)
        {
            var (sin, cos) = double.SinCosPi(k / (2.0 * n));
            (sin, cos) = (sin * Math.Sqrt(0.5), cos * Math.Sqrt(0.5));
            ReadOnlySpan<double> halved = kind switch
            {
                TransformKind.Hartley => [0.5, 0.5, 0.5, -0.5],
                TransformKind.RealForward => [0.5, 0, 0, -0.5],
                TransformKind.RealBackward => [1, 0, 0, -1],
                _ => [cos, -sin, sin, cos],
            };
            halved.CopyTo(matrices.AsSpan(4 * (k - 1)));
        }
    }

    /// <param name="partsApart">
    /// Whether a Fourier spectrum lists all real parts first, instead of each before its imaginary part.
    /// </param>
    public static RealTransform<T> Create(TransformKind kind, int n, bool partsApart = false)
    {
        var fft = LaneFft<T>.Of(n);
        int Cell(int index) => kind.IsBackward ? index : fft.PlaceOf(index);
        int Mode(int index) => kind.IsBackward ? fft.PlaceOf(index) : index;

        // Even cells ascending, then odd cells descending, make a cosine transform a shifted Fourier transform (Makhoul 1980).
        var cells = new Slots<T>(n, j => Cell(!kind.IsCosine ? j : j % 2 == 0 ? j / 2 : n - 1 - j / 2));
        var half = n / 2 + 1;
        int Part(int k, int imaginary) => imaginary == 0 ? Mode(k) : 2 * k % n == 0 ? fft.Room : Mode(n - k);
        var modes = !kind.IsHalving ? new Slots<T>(n, Mode)
            : new Slots<T>(2 * half, index => partsApart ? Part(index % half, index / half) : Part(index / 2, index % 2));
        return new(kind, fft, cells, modes);
    }

    [MethodImpl(Pack.Hot)]
    public override void Run(T* x, int block)
    {
        if (backward)
        {
            Unfold(x);
            fft.FromScrambled(x);
        }
        else
        {
            fft.FromScrambled(x);
            Fold(x);
        }
    }

    [MethodImpl(Pack.Hot)]
    private void Fold(T* x)
    {
        // The spare pack stands for the imaginary parts of modes 0 and n/2.
        x[fft.Room] = default;
        fixed (double* start = matrices)
        {
            var m = start;
            for (T* low = x + 1, high = x + fft.Scrambled.Length - 1; low < high; low++, high--, m += 4)
            {
                T a = *low, b = *high, sum = a + b, difference = a - b;
                *low = T.PlusI(sum * m[0], difference * m[1]);
                *high = T.PlusI(sum * m[2], difference * m[3]);
            }
        }
    }

    [MethodImpl(Pack.Hot)]
    private void Unfold(T* x)
    {
        fixed (double* start = matrices)
        fixed (int* places = fft.Scrambled)
        {
            var m = start;
            for (int* low = places + 1, high = places + fft.Scrambled.Length - 1; low < high; low++, high--, m += 4)
            {
                T* first = x + *low, second = x + *high;
                T a = *first, b = *second, cosine = T.MultiplyAdd(b, m[2], a * m[0]), sine = T.MultiplyAdd(b, m[3], a * m[1]);
                *first = T.PlusI(cosine, sine);
                *second = T.MinusI(cosine, sine);
            }
        }
    }
}
