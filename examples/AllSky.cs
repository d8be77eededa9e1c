using D4po.Inference;
using D4po.Model;
using Nifty;
using Nifty.Operators;

namespace Examples;

/// <summary>Parts the whole sky into diffuse flux and point sources, from a survey that never sees the south pole.</summary>
internal static class AllSky
{
    public static void Run()
    {
        var sphere = new HealpixSphere(nside: 8);
        var sky = new Axis("sky", sphere);
        var beam = new SphericalBeam(sphere, (_, degrees) => Math.Exp(-0.5 * Math.Pow(degrees / 3, 2)));
        var exposure = Field.From(sphere, pixel => Math.Max(0, 0.3 * (sphere.Direction(pixel).Latitude + 60)));
        var response = new DiagonalOperator(exposure) * beam;

        var random = new RandomSource(seed: 1);
        var (crab, vela) = (sphere.PixelAt(184.56, -5.78), sphere.PixelAt(263.55, -2.79));
        var clouds = new ProductCovariance(sphere, l => 10 / Math.Pow(2 + l, 3.5)).Sample(random).Exp();
        var pulsars = new Field(sphere) { [vela] = 50, [crab] = 20 };
        var counts = random.Poisson(response * (clouds + pulsars)).Zip(exposure, (count, time) => time > 0 ? count : double.NaN);

        Component[] components = [new CorrelatedComponent("diffuse", sky), new PointSourceComponent("points", "sky", sky)];
        var model = new PhotonModel(components, new Observation("survey", counts).Seeing(response, components));
        var result = Reconstruction.Run(model);

        var found = result.Sources.Where(source => source.Probability > 0.9).Select(source => source.Cells[0].Cell);
        var diffuse = result["diffuse"];
        var doubt = diffuse.StandardDeviation / diffuse.Mean;
        var (south, north) = (doubt[sphere.PixelAt(0, -90)], doubt[sphere.PixelAt(0, 90)]);
        Expect.That("converged", result.Diagnostics.Converged);
        Expect.That("finds Vela and the Crab, and no other source", found.SequenceEqual([vela, crab]));
        Expect.Between("relative error of the diffuse flux", (diffuse.Mean - clouds).Norm() / clouds.Norm(), 0, 0.2);
        Expect.Between("error bars, south pole over north pole", south / north, 1.5, 10);
    }
}
