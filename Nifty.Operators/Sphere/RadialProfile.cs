namespace Nifty.Operators;

/// <summary>A beam as the shares of its photons that land in thin rings around the source. Angles are in radians.</summary>
/// <param name="Edges">Where the rings meet, from 0 to π.</param>
/// <param name="Shares">The share of each ring.</param>
internal sealed record RadialProfile(double[] Edges, double[] Shares)
{
    public double Total => Shares.Sum();

    /// <summary>Rings that grow by one per cent, from far inside any core, until they are an eighth of a pixel wide.</summary>
    public static double[] EdgesFor(double pixelSize)
    {
        List<double> edges = [0];
        for (var edge = 1e-6 * pixelSize; edge < Math.PI; edge += Math.Min(0.01 * edge, pixelSize / 8))
        {
            edges.Add(edge);
        }

        return [.. edges, Math.PI];
    }

    /// <summary>Integrates one slice of a density per solid angle, and normalises it.</summary>
    public static RadialProfile Of(Func<int, double, double> profile, int slice, double[] edges)
    {
        var rings = new RadialProfile(edges, new double[edges.Length - 1]);
        for (var ring = 0; ring < rings.Shares.Length; ring++)
        {
            var degrees = double.RadiansToDegrees(rings.Radius(ring));
            var density = profile(slice, degrees);
            if (density < 0 || !double.IsFinite(density))
            {
                throw new ArgumentException(
                    $"The beam of slice {slice} is {density} at {degrees:G4}°. It must be finite and not negative up to 180°.",
                    nameof(profile));
            }

            rings.Shares[ring] = density * rings.Area(ring);
        }

        if (rings.Total == 0)
        {
            rings.Shares[0] = profile(slice, 0) > 0 ? 1 : throw new ArgumentException(
                $"The beam of slice {slice} is zero at every angle, so it cannot be normalised.", nameof(profile));
        }

        return rings.Times(1 / rings.Total);
    }

    public double Radius(int ring) => (Edges[ring] + Edges[ring + 1]) / 2;

    /// <summary>Per steradian.</summary>
    public double DensityAt(double angle)
    {
        var ring = Math.Clamp(Array.BinarySearch(Edges, angle) is var edge && edge < 0 ? ~edge - 1 : edge, 0, Shares.Length - 1);
        return Shares[ring] / Area(ring);
    }

    public RadialProfile Times(double factor) => this with { Shares = Array.ConvertAll(Shares, share => factor * share) };

    /// <summary>The angle beyond which no more than <paramref name="tail"/> of the photons land.</summary>
    public double Reach(double tail) => Edges[RingsWithout(tail)];

    /// <summary>The profile up to its <see cref="Reach"/>, with the same total.</summary>
    public RadialProfile Cut(double tail)
    {
        var cut = this with { Shares = Shares[..Math.Max(RingsWithout(tail), 1)] };
        return cut.Total > 0 ? cut.Times(Total / cut.Total) : cut;
    }

    /// <summary>
    /// Splits the profile into a core that ends at an angle and a halo without a sharp peak. Inside that angle the halo goes on
    /// as the Gaussian that touches the profile there, with σ no less than half the angle, and never above the profile.
    /// </summary>
    public (RadialProfile Core, RadialProfile Halo) Split(double angle)
    {
        var rim = Array.FindLastIndex(Edges, edge => edge <= angle) - 1;
        var inner = Array.FindLastIndex(Edges, edge => edge <= 0.9 * angle) - 1;
        double Density(int ring) => Shares[ring] / Area(ring);
        double Depth(int ring) => 1 - Math.Pow(Radius(ring) / Radius(rim), 2);
        var steepness = Density(rim) > 0 ? Math.Clamp(Math.Log(Density(inner) / Density(rim)) / Depth(inner), 0, 2) : 0;
        double Gaussian(int ring) => Area(ring) * Density(rim) * Math.Exp(steepness * Depth(ring));
        double[] halo = [.. Shares.Select((share, ring) => ring < rim ? Math.Min(share, Gaussian(ring)) : share)];
        double[] core = [.. Shares[..rim].Select((share, ring) => share - halo[ring])];
        return (new(Edges, core), new(Edges, halo));
    }

    private double Area(int ring) => 4 * Math.PI * Math.Sin(Radius(ring)) * Math.Sin((Edges[ring + 1] - Edges[ring]) / 2);

    private int RingsWithout(double tail)
    {
        var count = Shares.Length;
        for (var beyond = 0.0; count > 0 && (beyond += Shares[count - 1]) <= tail;)
        {
            count--;
        }

        return count;
    }
}
