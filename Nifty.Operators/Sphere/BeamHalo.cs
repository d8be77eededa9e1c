using System.Numerics.Tensors;

namespace Nifty.Operators;

/// <summary>
/// The smooth, wide part of a beam, applied through the harmonic transform. Cutting a beam off at lMax would make it ring and
/// go negative. So it is blurred with the narrowest kernel that is both band-limited and a square, after being sharpened to
/// make up for that.
/// </summary>
internal sealed class BeamHalo
{
    /// <summary>An even glow, relative to the peak, that keeps the rounding errors of the transforms above zero.</summary>
    private const double Floor = 1e-12;

    /// <summary>Limits the sharpening where the blur leaves little.</summary>
    private const double Damping = 0.05;

    private readonly HealpixSphere sphere;
    private readonly (double Colatitude, double Weight)[] nodes;
    private readonly double[] blur;

    public BeamHalo(int nside)
    {
        sphere = new HealpixSphere(nside, 3 * nside);
        nodes = GaussLegendre.Nodes(sphere.LMax + 1);

        // The kernel is (Pₙ(x) / (x − x₁))², with x₁ the largest zero of Pₙ; the Christoffel-Darboux sum has no pole.
        var order = sphere.LMax / 2 + 1;
        var root = Legendre(GaussLegendre.Nodes(order)[0].Colatitude).Take(order).ToArray();
        var square = Transfer(nodes.Select(node => (node.Colatitude, node.Weight * Math.Pow(Kernel(root, node.Colatitude), 2))));
        blur = Array.ConvertAll(square, value => value / square[0]);
    }

    /// <summary>
    /// The operator on one map, given in <paramref name="domain"/>, whose columns add up to the total of the profile.
    /// </summary>
    public LinearOperator For(RadialProfile profile, HealpixSphere domain)
    {
        // Spreading over the source pixel and collecting over the target pixel adds a third of their area to ⟨r²⟩.
        var wanted = Transfer(profile.Shares.Select((share, ring) => (profile.Radius(ring), share)));
        double Window(int l) => Math.Exp(-l * (l + 1.0) * sphere.CellVolume(0) / 12);
        double Sharpening(int l) => blur[l] * (1 + Damping) / (blur[l] * blur[l] + Damping);
        double[] sharpened = [.. wanted.Select((value, l) => value * Window(l) * Sharpening(l))];
        var reach = profile.Reach(1e-9) + 2 * Math.Sqrt(sphere.CellVolume(0));
        var clipped = Transfer(nodes.Where(node => node.Colatitude <= reach)
            .Select(node => (node.Colatitude, node.Weight * Math.Max(Kernel(sharpened, node.Colatitude), 0))));
        double[] transfer = [.. clipped.Zip(blur, (value, kept) => value * kept)];
        transfer[0] += Floor * Kernel(transfer, 0);

        var modes = Field.From(sphere.Harmonic, mode => transfer[(int)sphere.Harmonic.ModeLengths[mode]]);
        var convolution = sphere.Synthesis * new DiagonalOperator(modes) * sphere.Synthesis.Adjoint;
        var columnSums = convolution * Field.Constant(sphere, 1);
        return LinearOperator.Relabel(sphere, domain) * convolution * new DiagonalOperator(profile.Total / columnSums)
            * LinearOperator.Relabel(domain, sphere);
    }

    /// <summary>Pₗ(cos θ) for l up to lMax.</summary>
    private double[] Legendre(double angle)
    {
        var (values, x) = (new double[sphere.LMax + 1], Math.Cos(angle));
        (values[0], values[1]) = (1, x);
        for (var l = 2; l < values.Length; l++)
        {
            values[l] = ((2 * l - 1) * x * values[l - 1] - (l - 1) * values[l - 2]) / l;
        }

        return values;
    }

    /// <summary>Σ (2l + 1) bₗ Pₗ(cos θ), which is 4π times the density of a beam.</summary>
    private double Kernel(double[] transfer, double angle)
    {
        var legendre = Legendre(angle);
        return transfer.Select((value, l) => (2 * l + 1) * value * legendre[l]).Sum();
    }

    /// <summary>bₗ of photons that land on circles.</summary>
    private double[] Transfer(IEnumerable<(double Angle, double Share)> circles)
    {
        var transfer = new double[sphere.LMax + 1];
        foreach (var (angle, share) in circles)
        {
            TensorPrimitives.MultiplyAdd(Legendre(angle), share, transfer, transfer);
        }

        return transfer;
    }
}
