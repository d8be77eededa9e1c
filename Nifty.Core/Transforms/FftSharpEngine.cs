using System.Numerics;

namespace Nifty.Transforms;

/// <summary>The reference back end.</summary>
internal sealed unsafe class FftSharpEngine : LineByLineEngine
{
    public static FftSharpEngine Instance { get; } = new();

    protected override void Fourier(int n, Complex* from, Complex* to, bool backward, double scale)
    {
        var line = new Span<Complex>(from, n).ToArray();
        if (!BitOperations.IsPow2(n))
        {
            FftSharp.Bluestein.Forward(line);
        }
        else if (n > 1)
        {
            FftSharp.FFT.Forward(line);
        }

        for (var k = 0; k < n; k++)
        {
            to[k] = scale * line[backward ? (n - k) % n : k];
        }
    }
}
