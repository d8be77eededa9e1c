using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>
/// Fourier transforms held in registers. For odd lengths, legs j and n − j enter as a sum, which meets only cosines,
/// and a difference, which meets only sines; outputs k and n − k are then cosine part ∓ i sine part.
/// </summary>
internal static class SmallDft
{
    [MethodImpl(Pack.Inline)]
    public static void Of3<T>(ref T x0, ref T x1, ref T x2) where T : unmanaged, IPack<T>
    {
        var sum = x1 + x2;
        var sine = (x1 - x2) * 0.86602540378443864676;
        var cosine = T.MultiplyAdd(sum, -0.5, x0);
        x0 += sum;
        x1 = T.MinusI(cosine, sine);
        x2 = T.PlusI(cosine, sine);
    }

    [MethodImpl(Pack.Inline)]
    public static void Of4<T>(ref T x0, ref T x1, ref T x2, ref T x3) where T : unmanaged, IPack<T>
    {
        T evenSum = x0 + x2, evenDifference = x0 - x2, oddSum = x1 + x3, oddDifference = x1 - x3;
        x0 = evenSum + oddSum;
        x2 = evenSum - oddSum;
        x1 = T.MinusI(evenDifference, oddDifference);
        x3 = T.PlusI(evenDifference, oddDifference);
    }

    [MethodImpl(Pack.Inline)]
    public static void Of5<T>(ref T x0, ref T x1, ref T x2, ref T x3, ref T x4) where T : unmanaged, IPack<T>
    {
        const double C1 = 0.30901699437494742410, C2 = -0.80901699437494742410;
        const double S1 = 0.95105651629515357212, S2 = 0.58778525229247312917;
        T s1 = x1 + x4, d1 = x1 - x4, s2 = x2 + x3, d2 = x2 - x3;
        T cosine = T.MultiplyAdd(s2, C2, T.MultiplyAdd(s1, C1, x0)), sine = T.MultiplyAdd(d2, S2, d1 * S1);
        x1 = T.MinusI(cosine, sine);
        x4 = T.PlusI(cosine, sine);
        cosine = T.MultiplyAdd(s2, C1, T.MultiplyAdd(s1, C2, x0));
        sine = T.MultiplyAdd(d2, -S1, d1 * S2);
        x2 = T.MinusI(cosine, sine);
        x3 = T.PlusI(cosine, sine);
        x0 += s1 + s2;
    }

    [MethodImpl(Pack.Inline)]
    public static void Of7<T>(ref T x0, ref T x1, ref T x2, ref T x3, ref T x4, ref T x5, ref T x6) where T : unmanaged, IPack<T>
    {
        const double C1 = 0.62348980185873353053, C2 = -0.22252093395631440429, C3 = -0.90096886790241912624;
        const double S1 = 0.78183148246802980871, S2 = 0.97492791218182360702, S3 = 0.43388373911755812048;
        T s1 = x1 + x6, d1 = x1 - x6, s2 = x2 + x5, d2 = x2 - x5, s3 = x3 + x4, d3 = x3 - x4;
        var cosine = T.MultiplyAdd(s3, C3, T.MultiplyAdd(s2, C2, T.MultiplyAdd(s1, C1, x0)));
        var sine = T.MultiplyAdd(d3, S3, T.MultiplyAdd(d2, S2, d1 * S1));
        x1 = T.MinusI(cosine, sine);
        x6 = T.PlusI(cosine, sine);
        cosine = T.MultiplyAdd(s3, C1, T.MultiplyAdd(s2, C3, T.MultiplyAdd(s1, C2, x0)));
        sine = T.MultiplyAdd(d3, -S1, T.MultiplyAdd(d2, -S3, d1 * S2));
        x2 = T.MinusI(cosine, sine);
        x5 = T.PlusI(cosine, sine);
        cosine = T.MultiplyAdd(s3, C2, T.MultiplyAdd(s2, C1, T.MultiplyAdd(s1, C3, x0)));
        sine = T.MultiplyAdd(d3, S2, T.MultiplyAdd(d2, -S1, d1 * S3));
        x3 = T.MinusI(cosine, sine);
        x4 = T.PlusI(cosine, sine);
        x0 = x0 + s1 + (s2 + s3);
    }
}
