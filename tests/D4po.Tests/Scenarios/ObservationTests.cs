using static D4po.Tests.Scenarios.Scenario;

namespace D4po.Tests.Scenarios;

public class ObservationTests
{
    [Test]
    public void Two_observations_together_beat_either_alone()
    {
        var sky = Toy.Line("sky", 256);
        var nebula = new CorrelatedComponent("nebula", sky);
        var prior = new ProductCovariance(sky.Space, k => 0.02 / Math.Pow(1 + k * k / 64, 1.5));
        var truth = prior.Sample(new RandomSource(2)).Exp();
        var sharpResponse = new ScalingOperator(sky.Space, 8);
        var deepResponse = 100 * Rebin(sky.Space, new Unstructured(16));
        var sharp = Observe(sharpResponse * truth, "sharp", seed: 1).Seeing(sharpResponse, nebula);
        var deep = Observe(deepResponse * truth, "deep", seed: 2).Seeing(deepResponse, nebula);

        var joint = Fit([nebula], sharp, deep)["nebula"];
        Recovers(joint, truth, 0.2);
        foreach (var single in (Observation[])[sharp, deep])
        {
            var alone = Fit([nebula], single)["nebula"];
            Figure($"error over that of '{single.Name}'", Toy.Error(joint.Mean, truth) / Toy.Error(alone.Mean, truth), 0, 0.95);
        }
    }

    [Test]
    public void A_dispersion_two_bands_wide_is_undone(
        [Values(Method.Langevin, Method.D4po)] Method method, [Range(1, 3)] int seed)
    {
        var energy = new Axis("energy", RegularGrid.Open([32], step: 0.1));
        var source = new CorrelatedComponent("source", energy) { SlopeAlong = "energy" };
        var response = 2000 * Disperse(energy.Space, step: 0.1, resolution: 0.2);
        var truth = Falling(energy, 0.05) * Waves(energy, 0.8, 2.5);
        var observation = Observe(response * truth, seed: seed).Seeing(response, source);
        var result = Reconstruction.Run(new PhotonModel([source], observation), new() { Method = method });

        Assert.That(result.Diagnostics.Converged, result.Diagnostics.Reason);
        Figure("relative error", Toy.Error(result["source"].Mean, truth), 0, 0.15);
        Figure("error of the raw counts", Toy.Error(observation.Counts / 2000, truth), 0.2, 1);
    }

    [Test]
    public void A_cube_is_recovered_in_true_energy()
    {
        var (energy, sky) = (new Axis("energy", RegularGrid.Open([8], step: 0.4)), Toy.Line("sky", 32));
        var nebula = new CorrelatedComponent("nebula", energy, sky) { SlopeAlong = "energy" };
        var response = 50 * Disperse(energy.Space, step: 0.4, resolution: 0.3).On(nebula.Domain, 0);
        var truth = Field.Outer(Falling(energy, 0.4) * Waves(energy, 0.4, 1), Waves(sky, 0.6, 1.5));
        var observation = Observe(response * truth);
        var ignoring = Fit([nebula], observation.Seeing(new ScalingOperator(nebula.Domain, 50), nebula))["nebula"];

        Recovers(Fit([nebula], observation.Seeing(response, nebula))["nebula"], truth, 0.13);
        Figure("error if the dispersion is ignored", Toy.Error(ignoring.Mean, truth), 0.15, 1);
    }

    [Test]
    public void A_sky_finer_than_the_data_places_a_source_within_a_pixel()
    {
        var (sky, pixels) = (Toy.Line("sky", 96), new Unstructured(32));
        Component[] components = [new CorrelatedComponent("diffuse", sky), new PointSourceComponent("points", "sky", sky)];
        var response = 50 * Rebin(sky.Space, pixels) * new Convolution(sky.Space, PointSpread.Gaussian(4));
        var (diffuse, points) = (Waves(sky, 0.6, 1.5), new Field(sky.Space) { [41] = 40 });
        var result = Fit(components, Observe(response * (diffuse + points)).Seeing(response, components));

        var source = result.Sources.Single(source => source.Probability > 0.9);
        Recovers(result["diffuse"], diffuse, 0.15);
        Figure("cell of the source; its pixel spans 39 to 41", source.Cells.Sum(cell => cell.Cell * cell.Share), 40.7, 41.3);
        Figure("error of its flux over the error bar", (source.Flux - 40) / source.FluxStandardDeviation, -3, 3);
    }

    private static LinearOperator Disperse(Domain bands, double step, double resolution)
    {
        double[] edges = [.. Enumerable.Range(0, bands.Size + 1).Select(edge => Math.Exp(step * edge))];
        return EnergyDispersion.Gaussian(bands, edges, bands, edges, resolution);
    }

    private static LinearOperator Rebin(Domain from, Domain to)
    {
        static double[] Edges(Domain line) => [.. Enumerable.Range(0, line.Size + 1).Select(edge => (double)edge / line.Size)];
        return Rebinning.Between(from, Edges(from), to, Edges(to));
    }
}
