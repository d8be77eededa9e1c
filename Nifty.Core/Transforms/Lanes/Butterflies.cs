using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>A Fourier transform of a few packs, in place.</summary>
internal unsafe interface IButterfly
{
    static abstract int Radix { get; }

    static abstract void Run<T, TTwiddle>(T* x, nint stride, double* w) where T : unmanaged, IPack<T> where TTwiddle : ITwiddle;
}

/// <summary>
/// Where a butterfly applies its twiddle factors; <c>w</c> holds those of its legs 1, 2, … as complex numbers.
/// </summary>
internal unsafe interface ITwiddle
{
    [MethodImpl(Pack.Inline)]
    static virtual T Read<T>(T* x, double* w) where T : unmanaged, IPack<T> => *x;

    [MethodImpl(Pack.Inline)]
    static virtual void Write<T>(T* x, double* w, T value) where T : unmanaged, IPack<T> => *x = value;
}

internal readonly struct NoTwiddle : ITwiddle;

internal readonly unsafe struct TwiddleBefore : ITwiddle
{
    [MethodImpl(Pack.Inline)]
    public static T Read<T>(T* x, double* w) where T : unmanaged, IPack<T> => T.Times(*x, T.Broadcast(w));
}

internal readonly unsafe struct TwiddleAfter : ITwiddle
{
    [MethodImpl(Pack.Inline)]
    public static void Write<T>(T* x, double* w, T value) where T : unmanaged, IPack<T> => *x = T.Times(value, T.Broadcast(w));
}

internal readonly unsafe struct Radix2 : IButterfly
{
    public static int Radix => 2;

    [MethodImpl(Pack.Inline)]
    public static void Run<T, TTwiddle>(T* x, nint stride, double* w) where T : unmanaged, IPack<T> where TTwiddle : ITwiddle
    {
        var x0 = *x;
        var x1 = TTwiddle.Read(x + stride, w);
        *x = x0 + x1;
        TTwiddle.Write(x + stride, w, x0 - x1);
    }
}

internal readonly unsafe struct Radix3 : IButterfly
{
    public static int Radix => 3;

    [MethodImpl(Pack.Inline)]
    public static void Run<T, TTwiddle>(T* x, nint stride, double* w) where T : unmanaged, IPack<T> where TTwiddle : ITwiddle
    {
        var x0 = *x;
        var x1 = TTwiddle.Read(x + stride, w);
        var x2 = TTwiddle.Read(x + 2 * stride, w + 2);
        SmallDft.Of3(ref x0, ref x1, ref x2);
        *x = x0;
        TTwiddle.Write(x + stride, w, x1);
        TTwiddle.Write(x + 2 * stride, w + 2, x2);
    }
}

internal readonly unsafe struct Radix4 : IButterfly
{
    public static int Radix => 4;

    [MethodImpl(Pack.Inline)]
    public static void Run<T, TTwiddle>(T* x, nint stride, double* w) where T : unmanaged, IPack<T> where TTwiddle : ITwiddle
    {
        var x0 = *x;
        var x1 = TTwiddle.Read(x + stride, w);
        var x2 = TTwiddle.Read(x + 2 * stride, w + 2);
        var x3 = TTwiddle.Read(x + 3 * stride, w + 4);
        SmallDft.Of4(ref x0, ref x1, ref x2, ref x3);
        *x = x0;
        TTwiddle.Write(x + stride, w, x1);
        TTwiddle.Write(x + 2 * stride, w + 2, x2);
        TTwiddle.Write(x + 3 * stride, w + 4, x3);
    }
}

internal readonly unsafe struct Radix5 : IButterfly
{
    public static int Radix => 5;

    [MethodImpl(Pack.Inline)]
    public static void Run<T, TTwiddle>(T* x, nint stride, double* w) where T : unmanaged, IPack<T> where TTwiddle : ITwiddle
    {
        var x0 = *x;
        var x1 = TTwiddle.Read(x + stride, w);
        var x2 = TTwiddle.Read(x + 2 * stride, w + 2);
        var x3 = TTwiddle.Read(x + 3 * stride, w + 4);
        var x4 = TTwiddle.Read(x + 4 * stride, w + 6);
        SmallDft.Of5(ref x0, ref x1, ref x2, ref x3, ref x4);
        *x = x0;
        TTwiddle.Write(x + stride, w, x1);
        TTwiddle.Write(x + 2 * stride, w + 2, x2);
        TTwiddle.Write(x + 3 * stride, w + 4, x3);
        TTwiddle.Write(x + 4 * stride, w + 6, x4);
    }
}

internal readonly unsafe struct Radix7 : IButterfly
{
    public static int Radix => 7;

    [MethodImpl(Pack.Inline)]
    public static void Run<T, TTwiddle>(T* x, nint stride, double* w) where T : unmanaged, IPack<T> where TTwiddle : ITwiddle
    {
        var x0 = *x;
        var x1 = TTwiddle.Read(x + stride, w);
        var x2 = TTwiddle.Read(x + 2 * stride, w + 2);
        var x3 = TTwiddle.Read(x + 3 * stride, w + 4);
        var x4 = TTwiddle.Read(x + 4 * stride, w + 6);
        var x5 = TTwiddle.Read(x + 5 * stride, w + 8);
        var x6 = TTwiddle.Read(x + 6 * stride, w + 10);
        SmallDft.Of7(ref x0, ref x1, ref x2, ref x3, ref x4, ref x5, ref x6);
        *x = x0;
        TTwiddle.Write(x + stride, w, x1);
        TTwiddle.Write(x + 2 * stride, w + 2, x2);
        TTwiddle.Write(x + 3 * stride, w + 4, x3);
        TTwiddle.Write(x + 4 * stride, w + 6, x4);
        TTwiddle.Write(x + 5 * stride, w + 8, x5);
        TTwiddle.Write(x + 6 * stride, w + 10, x6);
    }
}

/// <summary>2 × 3: coprime factors need no twiddles between them, only another order.</summary>
internal readonly unsafe struct Radix6 : IButterfly
{
    public static int Radix => 6;

    [MethodImpl(Pack.Inline)]
    public static void Run<T, TTwiddle>(T* x, nint stride, double* w) where T : unmanaged, IPack<T> where TTwiddle : ITwiddle
    {
        var x0 = *x;
        var x2 = TTwiddle.Read(x + 2 * stride, w + 2);
        var x4 = TTwiddle.Read(x + 4 * stride, w + 6);
        SmallDft.Of3(ref x0, ref x2, ref x4);
        var x3 = TTwiddle.Read(x + 3 * stride, w + 4);
        var x5 = TTwiddle.Read(x + 5 * stride, w + 8);
        var x1 = TTwiddle.Read(x + stride, w);
        SmallDft.Of3(ref x3, ref x5, ref x1);
        *x = x0 + x3;
        TTwiddle.Write(x + 3 * stride, w + 4, x0 - x3);
        TTwiddle.Write(x + stride, w, x2 - x5);
        TTwiddle.Write(x + 4 * stride, w + 6, x2 + x5);
        TTwiddle.Write(x + 2 * stride, w + 2, x4 + x1);
        TTwiddle.Write(x + 5 * stride, w + 8, x4 - x1);
    }
}

/// <summary>Even and odd legs apart, joined by the eighth roots of unity: (1 − i)/√2, −i and −(1 + i)/√2.</summary>
internal readonly unsafe struct Radix8 : IButterfly
{
    public static int Radix => 8;

    [MethodImpl(Pack.Inline)]
    public static void Run<T, TTwiddle>(T* x, nint stride, double* w) where T : unmanaged, IPack<T> where TTwiddle : ITwiddle
    {
        const double Root = 0.70710678118654752440;
        var x0 = *x;
        var x2 = TTwiddle.Read(x + 2 * stride, w + 2);
        var x4 = TTwiddle.Read(x + 4 * stride, w + 6);
        var x6 = TTwiddle.Read(x + 6 * stride, w + 10);
        SmallDft.Of4(ref x0, ref x2, ref x4, ref x6);
        var x1 = TTwiddle.Read(x + stride, w);
        var x3 = TTwiddle.Read(x + 3 * stride, w + 4);
        var x5 = TTwiddle.Read(x + 5 * stride, w + 8);
        var x7 = TTwiddle.Read(x + 7 * stride, w + 12);
        SmallDft.Of4(ref x1, ref x3, ref x5, ref x7);
        x3 = T.MinusI(x3, x3);
        x7 = T.PlusI(x7, x7);
        *x = x0 + x1;
        TTwiddle.Write(x + 4 * stride, w + 6, x0 - x1);
        TTwiddle.Write(x + stride, w, T.MultiplyAdd(x3, Root, x2));
        TTwiddle.Write(x + 5 * stride, w + 8, T.MultiplyAdd(x3, -Root, x2));
        TTwiddle.Write(x + 2 * stride, w + 2, T.MinusI(x4, x5));
        TTwiddle.Write(x + 6 * stride, w + 10, T.PlusI(x4, x5));
        TTwiddle.Write(x + 3 * stride, w + 4, T.MultiplyAdd(x7, -Root, x6));
        TTwiddle.Write(x + 7 * stride, w + 12, T.MultiplyAdd(x7, Root, x6));
    }
}

/// <summary>2 × 5, in the manner of <see cref="Radix6"/>.</summary>
internal readonly unsafe struct Radix10 : IButterfly
{
    public static int Radix => 10;

    [MethodImpl(Pack.Inline)]
    public static void Run<T, TTwiddle>(T* x, nint stride, double* w) where T : unmanaged, IPack<T> where TTwiddle : ITwiddle
    {
        var x0 = *x;
        var x2 = TTwiddle.Read(x + 2 * stride, w + 2);
        var x4 = TTwiddle.Read(x + 4 * stride, w + 6);
        var x6 = TTwiddle.Read(x + 6 * stride, w + 10);
        var x8 = TTwiddle.Read(x + 8 * stride, w + 14);
        SmallDft.Of5(ref x0, ref x2, ref x4, ref x6, ref x8);
        var x5 = TTwiddle.Read(x + 5 * stride, w + 8);
        var x7 = TTwiddle.Read(x + 7 * stride, w + 12);
        var x9 = TTwiddle.Read(x + 9 * stride, w + 16);
        var x1 = TTwiddle.Read(x + stride, w);
        var x3 = TTwiddle.Read(x + 3 * stride, w + 4);
        SmallDft.Of5(ref x5, ref x7, ref x9, ref x1, ref x3);
        *x = x0 + x5;
        TTwiddle.Write(x + 5 * stride, w + 8, x0 - x5);
        TTwiddle.Write(x + stride, w, x2 - x7);
        TTwiddle.Write(x + 6 * stride, w + 10, x2 + x7);
        TTwiddle.Write(x + 2 * stride, w + 2, x4 + x9);
        TTwiddle.Write(x + 7 * stride, w + 12, x4 - x9);
        TTwiddle.Write(x + 3 * stride, w + 4, x6 - x1);
        TTwiddle.Write(x + 8 * stride, w + 14, x6 + x1);
        TTwiddle.Write(x + 4 * stride, w + 6, x8 + x3);
        TTwiddle.Write(x + 9 * stride, w + 16, x8 - x3);
    }
}
