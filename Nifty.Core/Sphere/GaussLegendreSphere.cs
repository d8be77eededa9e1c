namespace Nifty;

/// <summary>
/// The sphere on lMax + 1 rings at the nodes of Gauss-Legendre quadrature, each of 2 lMax + 2 pixels from longitude zero.
/// Products of two harmonics integrate exactly, so the synthesis has an exact inverse.
/// </summary>
public sealed class GaussLegendreSphere : SphericalSpace
{
    private readonly (double Colatitude, double Weight)[] nodes;

    /// <summary>Creates the grid that resolves multipoles up to <paramref name="lMax"/>.</summary>
    public GaussLegendreSphere(int lMax) : base(PixelCount(lMax), lMax) => nodes = GaussLegendre.Nodes(lMax + 1);

    internal override int RingCount => LMax + 1;

    private int RingLength => 2 * RingCount;

    /// <inheritdoc/>
    public override double CellVolume(int index) => nodes[RingOf(index)].Weight * 2 * Math.PI / RingLength;

    /// <summary>The pixels next to a pixel on its own ring and on the two rings beside it.</summary>
    public override IEnumerable<int> Neighbours(int index) => Enumerable.Range(RingOf(index) - 1, 3)
        .Where(ring => ring >= 0 && ring < RingCount)
        .SelectMany(ring => Enumerable.Range(index - 1, 3).Select(RingAt(ring).Pixel))
        .Except([index]);

    /// <inheritdoc/>
    public override string ToString() => $"GaussLegendre(l ≤ {LMax})";

    internal override Ring RingAt(int index)
    {
        var (sin, cos) = Math.SinCos(nodes[index].Colatitude);
        return new(index * RingLength, RingLength, cos, sin, false);
    }

    private protected override int FindRing(int pixel) => pixel / RingLength;

    /// <inheritdoc/>
    protected override bool HasSameGeometry(Domain other) => true;

    private static int PixelCount(int lMax) => 2 * (CheckedMultipole(lMax) + 1) * (lMax + 1);
}

/// <summary>The quadrature rule that integrates polynomials of degree 2n − 1 on [−1, 1] exactly.</summary>
internal static class GaussLegendre
{
    /// <summary>The angles θ at which Pₙ(cos θ) = 0, rising, with their weights.</summary>
    public static (double Colatitude, double Weight)[] Nodes(int n)
    {
        var nodes = new (double, double)[n];
        for (var index = 0; index < (n + 1) / 2; index++)
        {
            // Newton's method doubles the digits of this estimate, which starts with two.
            var (angle, slope) = (Math.PI * (index + 0.75) / (n + 0.5), 0.0);
            for (var iteration = 0; iteration < 5; iteration++)
            {
                (var value, slope) = Polynomial(n, angle);
                angle -= value / slope;
            }

            nodes[n - 1 - index] = (Math.PI - angle, 2 / (slope * slope));
            nodes[index] = (angle, 2 / (slope * slope));
        }

        return nodes;
    }

    /// <summary>
    /// Pₙ(cos θ) and its derivative by θ. The recurrence runs on 1 − cos θ and Pₗ − Pₗ₋₁, which keep their digits at the
    /// pole.
    /// </summary>
    private static (double Value, double Slope) Polynomial(int n, double angle)
    {
        var drop = 2 * Math.Pow(Math.Sin(angle / 2), 2);
        var (value, change) = (1.0, 0.0);
        for (var l = 1; l <= n; l++)
        {
            change = ((l - 1) * change - (2 * l - 1) * drop * value) / l;
            value += change;
        }

        return (value, n * (change - drop * value) / Math.Sin(angle));
    }
}
