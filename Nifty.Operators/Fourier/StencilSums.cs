using System.Runtime.CompilerServices;
using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>The inner loops of <see cref="StencilBlur{T}"/>.</summary>
internal static unsafe class StencilSums<T> where T : unmanaged, IPack<T>
{
    /// <summary>The rows that <see cref="Across"/> sums at once, so that each source is loaded once for all of them.</summary>
    public const int Band = 4;

    /// <summary>targets[r] = Σₜ weights[t] sources[r + t], for rows of <paramref name="count"/> values.</summary>
    [MethodImpl(Pack.Hot)]
    public static void Across(double** sources, double* weights, nint taps, double** targets, nint count)
    {
        if (count < 2 * T.Width)
        {
            AcrossShortRows(sources, weights, taps, targets, (int)count);
            return;
        }

        // The last pack overlaps the one before it.
        for (nint next = 0; next < count; next += 2 * T.Width)
        {
            var index = Math.Min(next, count - 2 * T.Width);
            T a = default, b = default, c = default, d = default;
            T x = *(T*)(sources[0] + index), y = *(T*)(sources[1] + index), z = *(T*)(sources[2] + index);
            for (nint tap = 0; tap < taps; tap++)
            {
                ref var weight = ref weights[tap];
                a = T.MultiplyAdd(x, weight, a);
                x = y;
                y = z;
                z = *(T*)(sources[tap + 3] + index);
                b = T.MultiplyAdd(x, weight, b);
                c = T.MultiplyAdd(y, weight, c);
                d = T.MultiplyAdd(z, weight, d);
            }

            *(T*)(targets[0] + index) = a;
            *(T*)(targets[1] + index) = b;
            *(T*)(targets[2] + index) = c;
            *(T*)(targets[3] + index) = d;
        }
    }

    /// <summary>Fills the margins of a line and blurs it. Up to two packs beyond the margin are read, but not used.</summary>
    [MethodImpl(Pack.Hot)]
    public static void Along(double* line, double* weights, BlurAxis axis, double* to)
    {
        nint pack = 2 * T.Width, reach = axis.Reach, count = axis.Length;
        for (nint beyond = 0; beyond < reach; beyond++)
        {
            line[-1 - beyond] = axis.Periodic ? line[count - 1 - beyond] : 0;
            line[count + beyond] = axis.Periodic ? line[beyond] : 0;
        }

        for (nint index = 0; index < count; index += 2 * pack)
        {
            T a = default, b = default;
            for (double* weight = weights, x = line + index - reach; weight <= weights + 2 * reach; weight++, x++)
            {
                a = T.MultiplyAdd(*(T*)x, *weight, a);
                b = T.MultiplyAdd(*(T*)(x + pack), *weight, b);
            }

            Pack.Write(a, to + index, (int)(count - index));
            Pack.Write(b, to + index + pack, (int)(count - index - pack));
        }
    }

    [MethodImpl(Pack.Hot)]
    private static void AcrossShortRows(double** sources, double* weights, nint taps, double** targets, int count)
    {
        for (var row = 0; row < Band; row++)
        {
            T sum = default;
            for (nint tap = 0; tap < taps; tap++)
            {
                sum = T.MultiplyAdd(Pack.Read<T>(sources[row + tap], count), weights[tap], sum);
            }

            Pack.Write(sum, targets[row], count);
        }
    }
}
