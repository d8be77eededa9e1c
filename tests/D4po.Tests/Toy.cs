namespace D4po.Tests;

/// <summary>Small models that the tests share.</summary>
internal static class Toy
{
    public static Axis Line(string name, int length, bool periodic = false) =>
        new(name, new RegularGrid(new GridAxis(length, 1.0 / length, periodic)));

    public static LinearOperator Blur(Domain domain, double exposure)
    {
        int[] shape = [.. domain.Shape.Select(length => length > 8 ? 3 : 1)];
        var kernel = Field.Outer(shape.Select(taps => new Field(new Unstructured(taps), taps == 3 ? [0.2, 0.6, 0.2] : [1.0])));
        var exposures = Field.From(domain, bin => exposure * (1 + 0.3 * Math.Sin(bin)));
        return new DiagonalOperator(exposures) * new Convolution(domain, kernel);
    }

    /// <summary>A model whose counts are drawn from a given total flux.</summary>
    public static PhotonModel Seeing(Field flux, double exposure, int seed, params Component[] components)
    {
        var response = Blur(flux.Domain, exposure);
        return new(components, new Observation("toy", new RandomSource(seed).Poisson((response * flux).Map(Math.Abs)))
            .Seeing(response, components));
    }

    /// <summary>A wavy sky over energy and position, with one source of 40 times the diffuse flux in cell 20.</summary>
    public static (PhotonModel Model, Field Diffuse, Field Points) SkyWithSource(int seed = 1)
    {
        var (energy, sky) = (Line("energy", 4), Line("sky", 48));
        var domain = Axis.Product(energy, sky);
        var diffuse = Field.From(domain, bin => Math.Exp(0.7 * Math.Sin(bin % 48 / 7.0) - 0.5 * (bin / 48)));
        var points = Field.From(domain, bin => bin % 48 == 20 ? 40 * Math.Exp(-0.5 * (bin / 48)) : 0);
        var model = Seeing(
            diffuse + points, 20, seed,
            new CorrelatedComponent("diffuse", energy, sky) { SlopeAlong = "energy" },
            new PointSourceComponent("points", "sky", energy, sky) { SlopeAlong = "energy" });
        return (model, diffuse, points);
    }

    public static double Error(Field estimate, Field truth) => (estimate - truth).Norm() / truth.Norm();

    /// <summary>A position near the start at which nothing is special.</summary>
    public static Field Jitter(Field position, int seed) => position + 0.3 * new RandomSource(seed).Normal(position.Domain);
}
