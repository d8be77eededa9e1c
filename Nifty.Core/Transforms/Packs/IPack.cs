using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Nifty.Transforms;

/// <summary>
/// Two SIMD vectors side by side: a complex number in each lane, real parts first, or simply twice as many real numbers.
/// Every kernel is written once against this interface, and the JIT compiles it for the one width that the processor has.
/// </summary>
internal unsafe interface IPack<TPack> where TPack : unmanaged, IPack<TPack>
{
    /// <summary>The lanes of one vector.</summary>
    static abstract int Width { get; }

    static abstract TPack operator +(TPack a, TPack b);

    static abstract TPack operator -(TPack a, TPack b);

    static abstract TPack operator *(TPack a, double factor);

    /// <summary>a · factor + sum. Taken by reference, a factor in a table is broadcast straight from memory.</summary>
    static abstract TPack MultiplyAdd(TPack a, in double factor, TPack sum);

    /// <summary>a + i b.</summary>
    static abstract TPack PlusI(TPack a, TPack b);

    /// <summary>a − i b.</summary>
    static abstract TPack MinusI(TPack a, TPack b);

    /// <summary>The complex product, lane by lane.</summary>
    static abstract TPack Times(TPack a, TPack b);

    /// <summary>The real parts of a times those of b, and likewise the imaginary parts.</summary>
    static abstract TPack TimesParts(TPack a, TPack b);

    static abstract TPack Conjugate(TPack a);

    /// <summary>The lanes in the opposite order.</summary>
    static abstract TPack Reverse(TPack a);

    /// <summary>From complex numbers as they lie in memory to real parts and imaginary parts.</summary>
    static abstract TPack Unzip(TPack a);

    /// <summary>Undoes <see cref="Unzip"/>.</summary>
    static abstract TPack Zip(TPack a);

    /// <summary>One complex number in every lane.</summary>
    static abstract TPack Broadcast(double* number);

    static abstract TPack Load(double* re, double* im);

    /// <summary>Reads only the first lanes of each vector; the others are zero.</summary>
    static abstract TPack Load(double* re, double* im, int reCount, int imCount);

    static abstract void Store(TPack a, double* re, double* im);

    /// <summary>Writes only the first lanes of each vector.</summary>
    static abstract void Store(TPack a, double* re, double* im, int reCount, int imCount);

    /// <summary>
    /// Transposes a square of vectors that start at the given offsets. The last row is written first, so where
    /// rows share an offset the first of them stays.
    /// </summary>
    static abstract void Transpose(double* from, int* fromRows, double* to, int* toRows, double scale);
}

/// <summary>Makes an object that is generic over the pack; see <see cref="Pack.Widest"/>.</summary>
internal interface IPackUser<out TResult>
{
    TResult Use<TPack>() where TPack : unmanaged, IPack<TPack>;
}

internal static unsafe class Pack
{
    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>
    /// Compiled once, fully optimised: a short run would otherwise spend much of its time in unoptimised code.
    /// </summary>
    public const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;

    public static TResult Widest<TResult>(IPackUser<TResult> user) =>
        Vector512.IsHardwareAccelerated && Avx512F.IsSupported ? user.Use<Pack512>()
        : Avx2.IsSupported && Fma.IsSupported ? user.Use<Pack256>()
        : Vector128.IsHardwareAccelerated ? user.Use<Pack128>()
        : user.Use<Pack64>();

    /// <summary>A pack of consecutive values, of which only <paramref name="left"/> exist.</summary>
    [MethodImpl(Inline)]
    public static T Read<T>(double* from, int left) where T : unmanaged, IPack<T> =>
        left >= 2 * T.Width ? *(T*)from : T.Load(from, from + T.Width, left, left - T.Width);

    /// <summary>Writes a pack where there is room for only <paramref name="left"/> values.</summary>
    [MethodImpl(Inline)]
    public static void Write<T>(T pack, double* to, int left) where T : unmanaged, IPack<T>
    {
        if (left >= 2 * T.Width)
        {
            *(T*)to = pack;
        }
        else if (left > 0)
        {
            T.Store(pack, to, to + T.Width, left, left - T.Width);
        }
    }

    /// <summary>Asks for a pack that will be needed soon. Any address will do, as a hint never faults.</summary>
    [MethodImpl(Inline)]
    public static void Prefetch<T>(double* pack) where T : unmanaged, IPack<T>
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch1(pack + 7);
            if (T.Width > 4)
            {
                Sse.Prefetch1(pack + 15);
            }
        }
    }
}
