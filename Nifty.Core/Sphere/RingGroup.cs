using System.Numerics;
using System.Runtime.CompilerServices;
using Nifty.Transforms;

namespace Nifty;

/// <summary>
/// The sums over m for neighbouring ring pairs, one in each lane, as complex sums north + i south = Σₘ cₘ exp(imφ), −M ≤ m ≤
/// M. Rings of equal length take one Fourier transform. Rings of different lengths n share one convolution, each with its own
/// chirp: mj = (m² + j² − (j − m)²) / 2 turns exp(2πi mj/n) into one for any n, so a single map fills all lanes.
/// </summary>
[SkipLocalsInit]
internal sealed unsafe class RingGroup<T> where T : unmanaged, IPack<T>
{
    private readonly RingPair[] pairs;
    private readonly AmplitudeLayout layout;
    private readonly LaneFft<T> fft;
    private readonly int longest;

    /// <summary>Where cₘ and c₋ₘ enter the transform, and their factors, for m = 0, 1, …</summary>
    private readonly int[] places;
    private readonly T[] twists;

    /// <summary>The spectrum of the convolution and the factors after it; both empty for rings of equal length.</summary>
    private readonly T[] filter = [];
    private readonly T[] chirp = [];

    private readonly T toComplex;
    private readonly T fromCosines;
    private readonly T fromSines;

    public RingGroup(RingPair[] pairs, int highestOrder, AmplitudeLayout layout)
    {
        (this.pairs, this.layout, longest) = (pairs, layout, pairs[0].North.Length);
        var uneven = pairs[^1].North.Length != longest;
        var length = uneven ? Lengths.Fast(longest + 2 * highestOrder) : longest;
        int Reversed(int index) => (length - index % length) % length;
        fft = LaneFft<T>.Of(length);

        // For even and odd parts E and O, north + i south = (1 + i)(E − i z O); and a cosine is half of each exponential.
        int[] orders = [.. Enumerable.Range(0, highestOrder + 1).SelectMany(m => new[] { m, -m })];
        places = Array.ConvertAll(orders, m => uneven ? Reversed(m) : fft.Scrambled[Reversed(m)]);
        twists = Array.ConvertAll(orders, m => InLanes(pair =>
            new Complex(0.5, 0.5) * HalfSteps(pair, (pair.North.Shifted ? m : 0) + (uneven ? (long)m * m : 0))));
        toComplex = InLanes(pair => new(1, -pair.North.Z));

        // The equator is read twice.
        fromCosines = InLanes(pair => new(-pair.North.Z, pair.IsEquator ? 0.5 : 1));
        fromSines = InLanes(pair => new(pair.IsEquator ? -0.5 : -1, -pair.North.Z));
        if (uneven)
        {
            chirp = [.. Enumerable.Range(0, longest).Select(j => InLanes(pair => HalfSteps(pair, (long)j * j)))];
            filter = new T[length];
            for (var lag = -highestOrder; lag < longest + highestOrder; lag++)
            {
                filter[Reversed(lag)] = InLanes(pair => HalfSteps(pair, -(long)lag * lag) / length);
            }

            fixed (T* spectrum = filter)
            {
                fft.ToScrambled(spectrum);
            }
        }
    }

    /// <param name="amplitudes">Those of this map, at the group's first ring pair.</param>
    [MethodImpl(Pack.Hot)]
    public void Synthesize(double* amplitudes, double* map, int stride)
    {
        var x = Cleared();
        nint row = layout.Row;
        for (var index = 0; index < places.Length; index += 2, amplitudes += layout.Order)
        {
            var cosine = T.TimesParts(T.Load(amplitudes, amplitudes + 2 * row), toComplex);
            var sine = T.TimesParts(T.Load(amplitudes + row, amplitudes + 3 * row), toComplex);
            x[places[index]] += T.Times(T.MinusI(cosine, sine), twists[index]);
            x[places[index + 1]] += T.Times(T.PlusI(cosine, sine), twists[index + 1]);
        }

        if (filter.Length > 0)
        {
            fft.ToScrambled(x);
            Multiply(x, filter);
        }

        fft.FromScrambled(x);
        Multiply(x, chirp);
        Copy((double*)x, map, stride, south: false, reading: false);
        Copy((double*)x + T.Width, map, stride, south: true, reading: false);
    }

    /// <summary>
    /// The same steps backwards are the transpose. Swapping real and imaginary parts at both ends makes it the adjoint.
    /// </summary>
    [MethodImpl(Pack.Hot)]
    public void Adjoint(double* amplitudes, double* map, int stride)
    {
        var x = Cleared();
        Copy((double*)x, map, stride, south: true, reading: true);
        Copy((double*)x + T.Width, map, stride, south: false, reading: true);
        Multiply(x, chirp);
        fft.ToScrambled(x);
        if (filter.Length > 0)
        {
            Multiply(x, filter);
            fft.FromScrambled(x);
        }

        nint row = layout.Row;
        for (var index = 0; index < places.Length; index += 2, amplitudes += layout.Order)
        {
            T plus = T.Times(x[places[index]], twists[index]), minus = T.Times(x[places[index + 1]], twists[index + 1]);
            T.Store(T.TimesParts(plus + minus, fromCosines), amplitudes + 2 * row, amplitudes);
            T.Store(T.TimesParts(plus - minus, fromSines), amplitudes + row, amplitudes + 3 * row);
        }
    }

    /// <summary>exp(iπ count / n) for a ring of n pixels.</summary>
    private static Complex HalfSteps(RingPair pair, long count)
    {
        var (sin, cos) = double.SinCosPi((double)(count % (2L * pair.North.Length)) / pair.North.Length);
        return new(cos, sin);
    }

    [MethodImpl(Pack.Hot)]
    private static void Multiply(T* x, T[] factors)
    {
        for (var index = 0; index < factors.Length; index++)
        {
            x[index] = T.Times(x[index], factors[index]);
        }
    }

    private T InLanes(Func<RingPair, Complex> valueOf)
    {
        T pack = default;
        for (var lane = 0; lane < pairs.Length; lane++)
        {
            var value = valueOf(pairs[lane]);
            (((double*)&pack)[lane], ((double*)&pack)[T.Width + lane]) = (value.Real, value.Imaginary);
        }

        return pack;
    }

    private T* Cleared()
    {
        var x = (T*)Scratch.OfThisThread(2L * T.Width * fft.Room);
        new Span<T>(x, fft.Room).Clear();
        return x;
    }

    /// <summary>
    /// Between one hemisphere's rings and one half of the packs: in squares as far as all rings reach, then one by one.
    /// </summary>
    [MethodImpl(Pack.Hot)]
    private void Copy(double* packs, double* map, nint stride, bool south, bool reading)
    {
        var rings = stackalloc int[T.Width];
        var cells = stackalloc int[T.Width];
        for (var lane = 0; lane < pairs.Length; lane++)
        {
            (rings[lane], cells[lane]) = (south ? pairs[lane].SouthStart : pairs[lane].North.Start, lane * 2 * T.Width);
        }

        nint squares = stride == 1 && pairs.Length == T.Width ? pairs[^1].North.Length / T.Width * T.Width : 0;
        for (nint j = 0; j < squares; j += T.Width)
        {
            if (reading)
            {
                T.Transpose(map + j, rings, packs + j * 2 * T.Width, cells, 1);
            }
            else
            {
                T.Transpose(packs + j * 2 * T.Width, cells, map + j, rings, 1);
            }
        }

        for (var lane = 0; lane < pairs.Length; lane++)
        {
            for (nint j = squares, end = pairs[lane].North.Length; j < end; j++)
            {
                double* pixel = map + (rings[lane] + j) * stride, cell = packs + j * 2 * T.Width + lane;
                *(reading ? cell : pixel) = *(reading ? pixel : cell);
            }
        }
    }
}
