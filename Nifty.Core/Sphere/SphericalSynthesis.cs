namespace Nifty;

/// <summary>The sum over spherical harmonics, ring by ring.</summary>
internal sealed class SphericalSynthesis(SphericalSpace sphere) : LinearOperator(sphere.Harmonic, sphere)
{
    protected override void Forward(Field input, Field output) => Sum(input, output.Fill(0), false);

    protected override void Backward(Field input, Field output) => Sum(output.Fill(0), input, true);

    private void Sum(Field modes, Field map, bool adjoint)
    {
        foreach (var ring in Enumerable.Range(0, sphere.RingCount).Select(sphere.RingAt))
        {
            for (var m = -sphere.LMax; m <= sphere.LMax; m++)
            {
                var order = Math.Abs(m);
                var (value, before, step) = (Math.Sqrt((m == 0 ? 1 : 2) / (4 * Math.PI)), 0.0, 0.0);
                for (var k = 1; k <= order; k++)
                {
                    value *= ring.Radius * Math.Sqrt(1 + 0.5 / k);
                }

                var amplitude = 0.0;
                double Wave(int j) => m < 0 ? double.SinPi(2 * order * ring.Turns(j)) : double.CosPi(2 * m * ring.Turns(j));
                for (var j = 0; adjoint && j < ring.Length; j++)
                {
                    amplitude += Wave(j) * map[ring.Start + j];
                }

                for (var l = order; l <= sphere.LMax; l++)
                {
                    if (adjoint)
                    {
                        modes[l * l + l + m] += value * amplitude;
                    }
                    else
                    {
                        amplitude += value * modes[l * l + l + m];
                    }

                    var next = Math.Sqrt((Math.Pow(l + 1, 2) - m * m) / (4 * Math.Pow(l + 1, 2) - 1));
                    (value, before, step) = ((ring.Z * value - step * before) / next, value, next);
                }

                for (var j = 0; !adjoint && j < ring.Length; j++)
                {
                    map[ring.Start + j] += Wave(j) * amplitude;
                }
            }
        }
    }
}
