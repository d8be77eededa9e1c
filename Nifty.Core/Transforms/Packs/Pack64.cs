using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>The pack for processors without SIMD: one lane.</summary>
[method: MethodImpl(Pack.Inline)]
internal readonly unsafe struct Pack64(double re, double im) : IPack<Pack64>
{
    private readonly double re = re;
    private readonly double im = im;

    public static int Width => 1;

    [MethodImpl(Pack.Inline)]
    public static Pack64 operator +(Pack64 a, Pack64 b) => new(a.re + b.re, a.im + b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack64 operator -(Pack64 a, Pack64 b) => new(a.re - b.re, a.im - b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack64 operator *(Pack64 a, double factor) => new(a.re * factor, a.im * factor);

    [MethodImpl(Pack.Inline)]
    public static Pack64 MultiplyAdd(Pack64 a, in double factor, Pack64 sum) =>
        new(a.re * factor + sum.re, a.im * factor + sum.im);

    [MethodImpl(Pack.Inline)]
    public static Pack64 PlusI(Pack64 a, Pack64 b) => new(a.re - b.im, a.im + b.re);

    [MethodImpl(Pack.Inline)]
    public static Pack64 MinusI(Pack64 a, Pack64 b) => new(a.re + b.im, a.im - b.re);

    [MethodImpl(Pack.Inline)]
    public static Pack64 Times(Pack64 a, Pack64 b) => new(a.re * b.re - a.im * b.im, a.im * b.re + a.re * b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack64 TimesParts(Pack64 a, Pack64 b) => new(a.re * b.re, a.im * b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack64 Conjugate(Pack64 a) => new(a.re, -a.im);

    [MethodImpl(Pack.Inline)]
    public static Pack64 Reverse(Pack64 a) => a;

    [MethodImpl(Pack.Inline)]
    public static Pack64 Unzip(Pack64 a) => a;

    [MethodImpl(Pack.Inline)]
    public static Pack64 Zip(Pack64 a) => a;

    [MethodImpl(Pack.Inline)]
    public static Pack64 Broadcast(double* number) => new(number[0], number[1]);

    [MethodImpl(Pack.Inline)]
    public static Pack64 Load(double* re, double* im) => new(*re, *im);

    [MethodImpl(Pack.Inline)]
    public static Pack64 Load(double* re, double* im, int reCount, int imCount) =>
        new(reCount > 0 ? *re : 0, imCount > 0 ? *im : 0);

    [MethodImpl(Pack.Inline)]
    public static void Store(Pack64 a, double* re, double* im) => (*re, *im) = (a.re, a.im);

    [MethodImpl(Pack.Inline)]
    public static void Store(Pack64 a, double* re, double* im, int reCount, int imCount)
    {
        if (reCount > 0)
        {
            *re = a.re;
        }

        if (imCount > 0)
        {
            *im = a.im;
        }
    }

    [MethodImpl(Pack.Inline)]
    public static void Transpose(double* from, int* fromRows, double* to, int* toRows, double scale) =>
        to[*toRows] = from[*fromRows] * scale;
}
