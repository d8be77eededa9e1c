using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Nifty.Transforms;

/// <summary>The pack for Arm and for x86 before AVX2.</summary>
[method: MethodImpl(Pack.Inline)]
internal readonly unsafe struct Pack128(Vector128<double> re, Vector128<double> im) : IPack<Pack128>
{
    private readonly Vector128<double> re = re;
    private readonly Vector128<double> im = im;

    public static int Width => 2;

    [MethodImpl(Pack.Inline)]
    public static Pack128 operator +(Pack128 a, Pack128 b) => new(a.re + b.re, a.im + b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack128 operator -(Pack128 a, Pack128 b) => new(a.re - b.re, a.im - b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack128 operator *(Pack128 a, double factor) => new(a.re * factor, a.im * factor);

    [MethodImpl(Pack.Inline)]
    public static Pack128 MultiplyAdd(Pack128 a, in double factor, Pack128 sum)
    {
        var wide = Vector128.Create(factor);
        return new(Vector128.MultiplyAddEstimate(a.re, wide, sum.re), Vector128.MultiplyAddEstimate(a.im, wide, sum.im));
    }

    [MethodImpl(Pack.Inline)]
    public static Pack128 PlusI(Pack128 a, Pack128 b) => new(a.re - b.im, a.im + b.re);

    [MethodImpl(Pack.Inline)]
    public static Pack128 MinusI(Pack128 a, Pack128 b) => new(a.re + b.im, a.im - b.re);

    [MethodImpl(Pack.Inline)]
    public static Pack128 Times(Pack128 a, Pack128 b) =>
        new(Vector128.MultiplyAddEstimate(a.re, b.re, -(a.im * b.im)), Vector128.MultiplyAddEstimate(a.im, b.re, a.re * b.im));

    [MethodImpl(Pack.Inline)]
    public static Pack128 TimesParts(Pack128 a, Pack128 b) => new(a.re * b.re, a.im * b.im);

    [MethodImpl(Pack.Inline)]
    public static Pack128 Conjugate(Pack128 a) => new(a.re, -a.im);

    [MethodImpl(Pack.Inline)]
    public static Pack128 Reverse(Pack128 a) =>
        new(Vector128.Shuffle(a.re, Vector128.Create(1, 0L)), Vector128.Shuffle(a.im, Vector128.Create(1, 0L)));

    [MethodImpl(Pack.Inline)]
    public static Pack128 Unzip(Pack128 a) => new(a.re.WithElement(1, a.im[0]), a.im.WithElement(0, a.re[1]));

    [MethodImpl(Pack.Inline)]
    public static Pack128 Zip(Pack128 a) => Unzip(a);

    [MethodImpl(Pack.Inline)]
    public static Pack128 Broadcast(double* number) => new(Vector128.Create(number[0]), Vector128.Create(number[1]));

    [MethodImpl(Pack.Inline)]
    public static Pack128 Load(double* re, double* im) => new(Vector128.Load(re), Vector128.Load(im));

    [MethodImpl(Pack.Inline)]
    public static Pack128 Load(double* re, double* im, int reCount, int imCount) =>
        new(LoadFirst(re, reCount), LoadFirst(im, imCount));

    [MethodImpl(Pack.Inline)]
    public static void Store(Pack128 a, double* re, double* im)
    {
        a.re.Store(re);
        a.im.Store(im);
    }

    [MethodImpl(Pack.Inline)]
    public static void Store(Pack128 a, double* re, double* im, int reCount, int imCount)
    {
        StoreFirst(a.re, re, reCount);
        StoreFirst(a.im, im, imCount);
    }

    [MethodImpl(Pack.Inline)]
    public static void Transpose(double* from, int* fromRows, double* to, int* toRows, double scale)
    {
        var columns = Unzip(Load(from + fromRows[0], from + fromRows[1])) * scale;
        columns.im.Store(to + toRows[1]);
        columns.re.Store(to + toRows[0]);
    }

    [MethodImpl(Pack.Inline)]
    private static Vector128<double> LoadFirst(double* from, int count) =>
        count > 1 ? Vector128.Load(from) : Vector128.CreateScalar(count > 0 ? *from : 0);

    [MethodImpl(Pack.Inline)]
    private static void StoreFirst(Vector128<double> values, double* to, int count)
    {
        if (count > 1)
        {
            values.Store(to);
        }
        else if (count > 0)
        {
            *to = values[0];
        }
    }
}
