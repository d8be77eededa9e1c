using System.Runtime.CompilerServices;

namespace Nifty;

/// <summary>
/// Seeded random numbers. The n-th number is a hash of the seed and n (SplitMix64), so fields are filled in parallel with the
/// same bits for any number of threads. One source serves one thread at a time; <see cref="Fork"/> gives each task its own.
/// </summary>
public sealed class RandomSource(long seed)
{
    private const ulong Increment = 0x9E3779B97F4A7C15;

    private readonly ulong key = Mix((ulong)seed + Increment);
    private ulong drawn;

    /// <summary>An independent source that depends only on the seed and the label, not on what has been drawn.</summary>
    public RandomSource Fork(long label) => new((long)Mix(key ^ Mix(~(ulong)label * Increment)));

    /// <summary>An independent source that differs each time.</summary>
    public RandomSource Spawn() => new((long)NextBits());

    /// <summary>A uniform number strictly between 0 and 1.</summary>
    public double NextUniform() => ToUniform(NextBits());

    /// <summary>A whole number from 0 up to but not including <paramref name="count"/>.</summary>
    public int NextIndex(int count)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(count);
        return (int)Math.BigMul(NextBits(), (ulong)count, out _);
    }

    /// <summary>A standard normal number.</summary>
    public double NextNormal() => Ziggurat.Normal(NextBits());

    /// <summary>A gamma-distributed number of unit scale.</summary>
    public double NextGamma(double shape)
    {
        if (!(shape > 0) || double.IsInfinity(shape))
        {
            throw new ArgumentOutOfRangeException(nameof(shape), shape, "A gamma shape must be finite and positive.");
        }

        if (shape < 1)
        {
            return NextGamma(shape + 1) * Math.Pow(NextUniform(), 1 / shape);
        }

        // Marsaglia and Tsang: d (1 + x / √(9d))³ is nearly gamma for normal x.
        var d = shape - 1.0 / 3;
        while (true)
        {
            var x = NextNormal();
            var cube = Math.Pow(1 + x / Math.Sqrt(9 * d), 3);
            if (cube > 0 && Math.Log(NextUniform()) < x * x / 2 + d * (1 - cube + Math.Log(cube)))
            {
                return d * cube;
            }
        }
    }

    /// <summary>A Poisson-distributed count.</summary>
    public double NextPoisson(double mean)
    {
        if (!(mean >= 0) || double.IsInfinity(mean))
        {
            throw new ArgumentOutOfRangeException(nameof(mean), mean, "A Poisson mean must be finite and not negative.");
        }

        // The n-th arrival of a unit Poisson process is gamma(n), so large means are crossed in long strides. Stopping eight
        // standard deviations short makes an overshoot rarer than 1e-15.
        var count = 0.0;
        while (mean > 100)
        {
            var stride = Math.Floor(mean - 8 * Math.Sqrt(mean));
            mean = Math.Max(0, mean - NextGamma(stride));
            count += stride;
        }

        var limit = Math.Exp(-mean);
        for (var product = NextUniform(); product > limit; product *= NextUniform())
        {
            count++;
        }

        return count;
    }

    /// <summary>A field of independent standard normal values.</summary>
    public Field Normal(Domain domain) => FillNormal(new Field(domain));

    /// <summary>A field of independent values between 0 and 1.</summary>
    public Field Uniform(Domain domain) => Field.From(domain, _ => NextUniform());

    /// <summary>A field of independent signs, ±1.</summary>
    public Field Signs(Domain domain) => Field.From(domain, _ => (long)NextBits() < 0 ? -1 : 1);

    /// <summary>Independent Poisson counts with the given means.</summary>
    public Field Poisson(Field mean) => Field.From(mean.Domain, index => NextPoisson(mean[index]));

    /// <summary>Overwrites a field with standard normal values and returns it.</summary>
    public Field FillNormal(Field destination)
    {
        var first = drawn + 1;
        drawn += (ulong)destination.Size;
        Kernels.ForEachRun(destination.Size, (start, length) =>
        {
            var counter = key + (first + (ulong)start) * Increment;
            foreach (ref var value in destination.Values.Slice(start, length))
            {
                value = Ziggurat.Normal(Mix(counter));
                counter += Increment;
            }
        });
        return destination;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static ulong Mix(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    internal static double ToUniform(ulong bits) => ((long)(bits >> 12) + 0.5) / (1L << 52);

    private ulong NextBits() => Mix(key + ++drawn * Increment);
}
