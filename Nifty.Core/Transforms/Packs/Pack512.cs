using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Nifty.Transforms;

/// <summary>The pack for AVX-512.</summary>
[method: MethodImpl(Pack.Inline)]
internal readonly unsafe struct Pack512(Vector512<double> re, Vector512<double> im) : IPack<Pack512>
{
    private readonly Vector512<double> re = re;
    private readonly Vector512<double> im = im;

    public static int Width => 8;

    [MethodImpl(Pack.Inline)]
    public static Pack512 operator +(Pack512 a, Pack512 b) => new(a.re + b.re, a.im + b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack512 operator -(Pack512 a, Pack512 b) => new(a.re - b.re, a.im - b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack512 operator *(Pack512 a, double factor) => new(a.re * factor, a.im * factor);

    [MethodImpl(Pack.Inline)]
    public static Pack512 MultiplyAdd(Pack512 a, in double factor, Pack512 sum)
    {
        var wide = Vector512.Create(factor);
        return new(Avx512F.FusedMultiplyAdd(a.re, wide, sum.re), Avx512F.FusedMultiplyAdd(a.im, wide, sum.im));
    }

    [MethodImpl(Pack.Inline)]
    public static Pack512 PlusI(Pack512 a, Pack512 b) => new(a.re - b.im, a.im + b.re);

    [MethodImpl(Pack.Inline)]
    public static Pack512 MinusI(Pack512 a, Pack512 b) => new(a.re + b.im, a.im - b.re);

    [MethodImpl(Pack.Inline)]
    public static Pack512 Times(Pack512 a, Pack512 b) =>
        new(Avx512F.FusedMultiplyAddNegated(a.im, b.im, a.re * b.re), Avx512F.FusedMultiplyAdd(a.im, b.re, a.re * b.im));

    [MethodImpl(Pack.Inline)]
    public static Pack512 TimesParts(Pack512 a, Pack512 b) => new(a.re * b.re, a.im * b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack512 Conjugate(Pack512 a) => new(a.re, -a.im);

    [MethodImpl(Pack.Inline)]
    public static Pack512 Reverse(Pack512 a)
    {
        var order = Vector512.Create(7, 6, 5, 4, 3, 2, 1, 0L);
        return new(Avx512F.PermuteVar8x64(a.re, order), Avx512F.PermuteVar8x64(a.im, order));
    }

    [MethodImpl(Pack.Inline)]
    public static Pack512 Unzip(Pack512 a) =>
        Pick(a, Vector512.Create(0, 2, 4, 6, 8, 10, 12, 14L), Vector512.Create(1, 3, 5, 7, 9, 11, 13, 15L));

    [MethodImpl(Pack.Inline)]
    public static Pack512 Zip(Pack512 a) =>
        Pick(a, Vector512.Create(0, 8, 1, 9, 2, 10, 3, 11L), Vector512.Create(4, 12, 5, 13, 6, 14, 7, 15L));

    [MethodImpl(Pack.Inline)]
    public static Pack512 Broadcast(double* number) => new(Vector512.Create(number[0]), Vector512.Create(number[1]));

    [MethodImpl(Pack.Inline)]
    public static Pack512 Load(double* re, double* im) => new(Vector512.Load(re), Vector512.Load(im));

    [MethodImpl(Pack.Inline)]
    public static Pack512 Load(double* re, double* im, int reCount, int imCount) =>
        new(Avx512F.MaskLoad(re, First(reCount), default), Avx512F.MaskLoad(im, First(imCount), default));

    [MethodImpl(Pack.Inline)]
    public static void Store(Pack512 a, double* re, double* im)
    {
        a.re.Store(re);
        a.im.Store(im);
    }

    [MethodImpl(Pack.Inline)]
    public static void Store(Pack512 a, double* re, double* im, int reCount, int imCount)
    {
        Avx512F.MaskStore(re, First(reCount), a.re);
        Avx512F.MaskStore(im, First(imCount), a.im);
    }

    [MethodImpl(Pack.Inline)]
    public static void Transpose(double* from, int* fromRows, double* to, int* toRows, double scale)
    {
        TransposeHalf(from + 4, fromRows, to, toRows + 4, Vector512.Create(scale));
        TransposeHalf(from, fromRows, to, toRows, Vector512.Create(scale));
    }

    [MethodImpl(Pack.Inline)]
    private static void TransposeHalf(double* from, int* fromRows, double* to, int* toRows, Vector512<double> scale)
    {
        var r02 = Join(from + fromRows[0], from + fromRows[2]);
        var r13 = Join(from + fromRows[1], from + fromRows[3]);
        var r46 = Join(from + fromRows[4], from + fromRows[6]);
        var r57 = Join(from + fromRows[5], from + fromRows[7]);
        var evenLow = Avx512F.UnpackLow(r02, r13);
        var oddLow = Avx512F.UnpackHigh(r02, r13);
        var evenHigh = Avx512F.UnpackLow(r46, r57);
        var oddHigh = Avx512F.UnpackHigh(r46, r57);
        (Avx512F.Shuffle4x128(oddLow, oddHigh, 0b11_01_11_01) * scale).Store(to + toRows[3]);
        (Avx512F.Shuffle4x128(evenLow, evenHigh, 0b11_01_11_01) * scale).Store(to + toRows[2]);
        (Avx512F.Shuffle4x128(oddLow, oddHigh, 0b10_00_10_00) * scale).Store(to + toRows[1]);
        (Avx512F.Shuffle4x128(evenLow, evenHigh, 0b10_00_10_00) * scale).Store(to + toRows[0]);
    }

    [MethodImpl(Pack.Inline)]
    private static Vector512<double> Join(double* low, double* high) =>
        Avx512F.InsertVector256(Vector256.Load(low).ToVector512Unsafe(), Vector256.Load(high), 1);

    [MethodImpl(Pack.Inline)]
    private static Pack512 Pick(Pack512 a, Vector512<long> first, Vector512<long> second) =>
        new(Avx512F.PermuteVar8x64x2(a.re, first, a.im), Avx512F.PermuteVar8x64x2(a.re, second, a.im));

    [MethodImpl(Pack.Inline)]
    private static Vector512<double> First(int count) =>
        Vector512.LessThan(Vector512<long>.Indices, Vector512.Create((long)count)).AsDouble();
}
