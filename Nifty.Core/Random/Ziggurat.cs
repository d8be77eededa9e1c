using System.Runtime.CompilerServices;

namespace Nifty;

/// <summary>Turns 64 random bits into a normal number by Marsaglia and Tsang's stack of layers of equal area.</summary>
internal static class Ziggurat
{
    private const int Layers = 256;
    private const double TailStart = 3.6541528853610088;
    private const double LayerArea = 0.004928673233974655;

    private static readonly double[] Widths = CreateWidths();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Normal(ulong bits)
    {
        var layer = (int)(bits % Layers);
        var x = ((long)bits >> 11) * (1.0 / (1L << 52)) * Widths[layer];
        return Math.Abs(x) < Widths[layer + 1] ? x : AtTheEdge(bits, layer, x);
    }

    /// <summary>
    /// About one draw in seventy lands outside the layer above. Further bits come from hashing the first ones again.
    /// </summary>
    private static double AtTheEdge(ulong bits, int layer, double x)
    {
        ulong Next() => bits = RandomSource.Mix(bits + 0xD1B54A32D192ED03);

        while (layer == 0)
        {
            var excess = -Math.Log(RandomSource.ToUniform(Next())) / TailStart;
            if (-2 * Math.Log(RandomSource.ToUniform(Next())) > excess * excess)
            {
                return Math.CopySign(TailStart + excess, x);
            }
        }

        var height = double.Lerp(Density(Widths[layer]), Density(Widths[layer + 1]), RandomSource.ToUniform(Next()));
        return height < Density(x) ? x : Normal(Next());
    }

    private static double Density(double x) => Math.Exp(-x * x / 2);

    private static double[] CreateWidths()
    {
        var widths = new double[Layers + 1];
        (widths[0], widths[1]) = (LayerArea / Density(TailStart), TailStart);
        for (var layer = 2; layer < Layers; layer++)
        {
            widths[layer] = Math.Sqrt(-2 * Math.Log(LayerArea / widths[layer - 1] + Density(widths[layer - 1])));
        }

        return widths;
    }
}
