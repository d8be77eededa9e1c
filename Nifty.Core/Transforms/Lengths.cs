using System.Numerics;

namespace Nifty.Transforms;

/// <summary>The arithmetic of transform lengths.</summary>
internal static class Lengths
{
    /// <summary>Beyond this prime, a butterfly costs more than Bluestein's convolution.</summary>
    public const int LargestRadix = 89;

    /// <summary>exp(−2πi k/n).</summary>
    public static Complex Root(long k, long n)
    {
        k = (k % n + n) % n;
        var (sin, cos) = double.SinCosPi(2.0 * (2 * k > n ? k - n : k) / n);
        return new(cos, -sin);
    }

    /// <summary>exp(−sign · πi j²/n) for each j.</summary>
    public static Complex[] Chirp(int n, long sign)
    {
        var chirp = new Complex[n];
        for (var j = 0; j < n; j++)
        {
            chirp[j] = Root(sign * j * j, 2L * n);
        }

        return chirp;
    }

    /// <summary>The radices of the fewest sweeps, largest first.</summary>
    public static List<int> Radices(int n)
    {
        List<int> radices = [];
        var twos = BitOperations.TrailingZeroCount(n);
        n >>= twos;
        for (var prime = 3; n > 1; prime += 2)
        {
            for (prime = (long)prime * prime > n ? n : prime; n % prime == 0; n /= prime)
            {
                radices.Add(prime);
            }
        }

        // Twos that do not fill a radix 8 join a 3 or a 5 where there are enough of those.
        if (twos % 3 <= radices.Count(radix => radix <= 5))
        {
            for (var index = 0; twos % 3 > 0; index++, twos--)
            {
                radices[index] *= 2;
            }
        }

        while (twos > 0)
        {
            var taken = twos == 4 ? 2 : Math.Min(twos, 3);
            radices.Add(1 << taken);
            twos -= taken;
        }

        radices.Sort();
        radices.Reverse();
        return radices;
    }

    public static bool NeedsChirp(int n) => n > 1 && Radices(n)[0] > LargestRadix;

    /// <summary>
    /// The length of at least <paramref name="minimum"/>, without prime factors above 7, that is cheapest to transform.
    /// </summary>
    public static int Fast(int minimum)
    {
        var (best, lowest) = (0L, double.PositiveInfinity);
        var limit = Math.Min(2L * minimum, int.MaxValue);
        for (long sevens = 1; sevens <= limit; sevens *= 7)
        {
            for (var fives = sevens; fives <= limit; fives *= 5)
            {
                for (var odd = fives; odd <= limit; odd *= 3)
                {
                    var n = odd * (long)BitOperations.RoundUpToPowerOf2((ulong)((minimum + odd - 1) / odd));

                    // Moving the values in and out costs about as much as four sweeps.
                    var cost = n <= limit && n * 4.0 < lowest ? n * (4.0 + Radices((int)n).Count) : lowest;
                    (best, lowest) = cost < lowest ? (n, cost) : (best, lowest);
                }
            }
        }

        return best > 0 ? (int)best : minimum;
    }
}
