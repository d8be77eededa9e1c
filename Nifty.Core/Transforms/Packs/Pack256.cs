using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Nifty.Transforms;

/// <summary>The pack for AVX2 with fused multiply-add.</summary>
[method: MethodImpl(Pack.Inline)]
internal readonly unsafe struct Pack256(Vector256<double> re, Vector256<double> im) : IPack<Pack256>
{
    private readonly Vector256<double> re = re;
    private readonly Vector256<double> im = im;

    public static int Width => 4;

    [MethodImpl(Pack.Inline)]
    public static Pack256 operator +(Pack256 a, Pack256 b) => new(a.re + b.re, a.im + b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack256 operator -(Pack256 a, Pack256 b) => new(a.re - b.re, a.im - b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack256 operator *(Pack256 a, double factor) => new(a.re * factor, a.im * factor);

    [MethodImpl(Pack.Inline)]
    public static Pack256 MultiplyAdd(Pack256 a, in double factor, Pack256 sum)
    {
        var wide = Vector256.Create(factor);
        return new(Fma.MultiplyAdd(a.re, wide, sum.re), Fma.MultiplyAdd(a.im, wide, sum.im));
    }

    [MethodImpl(Pack.Inline)]
    public static Pack256 PlusI(Pack256 a, Pack256 b) => new(a.re - b.im, a.im + b.re);

    [MethodImpl(Pack.Inline)]
    public static Pack256 MinusI(Pack256 a, Pack256 b) => new(a.re + b.im, a.im - b.re);

    [MethodImpl(Pack.Inline)]
    public static Pack256 Times(Pack256 a, Pack256 b) =>
        new(Fma.MultiplyAddNegated(a.im, b.im, a.re * b.re), Fma.MultiplyAdd(a.im, b.re, a.re * b.im));

    [MethodImpl(Pack.Inline)]
    public static Pack256 TimesParts(Pack256 a, Pack256 b) => new(a.re * b.re, a.im * b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack256 Conjugate(Pack256 a) => new(a.re, -a.im);

    [MethodImpl(Pack.Inline)]
    public static Pack256 Reverse(Pack256 a) =>
        new(Avx2.Permute4x64(a.re, 0b00_01_10_11), Avx2.Permute4x64(a.im, 0b00_01_10_11));

    [MethodImpl(Pack.Inline)]
    public static Pack256 Unzip(Pack256 a) => SwapMiddle(Unpack(a));

    [MethodImpl(Pack.Inline)]
    public static Pack256 Zip(Pack256 a) => Unpack(SwapMiddle(a));

    [MethodImpl(Pack.Inline)]
    public static Pack256 Broadcast(double* number) => new(Vector256.Create(number[0]), Vector256.Create(number[1]));

    [MethodImpl(Pack.Inline)]
    public static Pack256 Load(double* re, double* im) => new(Vector256.Load(re), Vector256.Load(im));

    [MethodImpl(Pack.Inline)]
    public static Pack256 Load(double* re, double* im, int reCount, int imCount) =>
        new(Avx.MaskLoad(re, First(reCount)), Avx.MaskLoad(im, First(imCount)));

    [MethodImpl(Pack.Inline)]
    public static void Store(Pack256 a, double* re, double* im)
    {
        a.re.Store(re);
        a.im.Store(im);
    }

    [MethodImpl(Pack.Inline)]
    public static void Store(Pack256 a, double* re, double* im, int reCount, int imCount)
    {
        Avx.MaskStore(re, First(reCount), a.re);
        Avx.MaskStore(im, First(imCount), a.im);
    }

    [MethodImpl(Pack.Inline)]
    public static void Transpose(double* from, int* fromRows, double* to, int* toRows, double scale)
    {
        var upper = Unpack(Load(from + fromRows[0], from + fromRows[1])) * scale;
        var lower = Unpack(Load(from + fromRows[2], from + fromRows[3])) * scale;
        Avx.Permute2x128(upper.im, lower.im, 0x31).Store(to + toRows[3]);
        Avx.Permute2x128(upper.re, lower.re, 0x31).Store(to + toRows[2]);
        Avx.Permute2x128(upper.im, lower.im, 0x20).Store(to + toRows[1]);
        Avx.Permute2x128(upper.re, lower.re, 0x20).Store(to + toRows[0]);
    }

    [MethodImpl(Pack.Inline)]
    private static Pack256 Unpack(Pack256 a) => new(Avx.UnpackLow(a.re, a.im), Avx.UnpackHigh(a.re, a.im));

    [MethodImpl(Pack.Inline)]
    private static Pack256 SwapMiddle(Pack256 a) =>
        new(Avx2.Permute4x64(a.re, 0b11_01_10_00), Avx2.Permute4x64(a.im, 0b11_01_10_00));

    [MethodImpl(Pack.Inline)]
    private static Vector256<double> First(int count) =>
        Vector256.LessThan(Vector256<long>.Indices, Vector256.Create((long)count)).AsDouble();
}
