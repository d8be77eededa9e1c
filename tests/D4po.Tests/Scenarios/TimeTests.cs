using static D4po.Tests.Scenarios.Scenario;

namespace D4po.Tests.Scenarios;

public class TimeTests
{
    [Test]
    public void A_flaring_background_is_separated_from_a_scanned_sky()
    {
        var (time, energy, sky) = (Toy.Line("time", 48), Toy.Line("energy", 3), Toy.Line("sky", 24));
        var data = Axis.Product(time, energy, sky);

        // A window of 8 cells moves on by 2 in each bin of time, and so crosses the sky four times.
        // Only photons are vignetted; without that, the data could not tell a constant background from a brighter sky.
        var offAxis = Field.From(data, bin => Math.Abs((bin % 24 - 2 * (bin / 72) + 96) % 24 - 3.5));
        var vignetting = offAxis.Map(cells => Math.Exp(-cells * cells / 6));
        var exposure = offAxis.Map(cells => cells < 4 ? 10 : 0);

        var steady = new CorrelatedComponent("steady", energy, sky) { SlopeAlong = "energy" };
        var particles = new CorrelatedComponent("particles", time, energy) { SlopeAlong = "energy" };
        var ofSky = new DiagonalOperator(exposure * vignetting) * new Broadcast(data, 1, 2);
        var ofParticles = new DiagonalOperator(exposure) * new Broadcast(data, 0, 1);

        var trueSky = Field.Outer(2 * Falling(energy, 0.6), Waves(sky, 1.2, 2));
        var flare = Field.From(time.Space, bin => 0.3 + 5 * Math.Exp(-Math.Pow((bin - 20) / 3.0, 2)));
        var trueParticles = Field.Outer(flare, Falling(energy, 0.1));
        var scan = Observe(ofSky * trueSky + ofParticles * trueParticles);
        var result = Fit([steady, particles], scan.Seeing(ofSky, steady).Seeing(ofParticles, particles));

        Recovers(result["steady"], trueSky, 0.15);
        Recovers(result["particles"], trueParticles, 0.2);
        var ignoring = Fit([steady], scan.Seeing(ofSky, steady))["steady"].Mean;
        Figure("error of the sky if the background is ignored", Toy.Error(ignoring, trueSky), 0.3, 3);
    }

    [Test]
    public void A_component_varies_over_time_energy_and_sky()
    {
        var (time, energy, sky) = (Toy.Line("time", 12), Toy.Line("energy", 4), Toy.Line("sky", 24));
        var nebula = new CorrelatedComponent("nebula", time, energy, sky) { SlopeAlong = "energy" };

        // A wave that travels is no product of a light curve and an image.
        var wave = Field.From(nebula.Domain, bin => Math.Exp(0.7 * Math.Sin(bin % 24 / 4.0 - bin / 96 / 3.0)));
        var truth = wave * (new Broadcast(nebula.Domain, 1) * Falling(energy, 0.5));
        var response = new ScalingOperator(nebula.Domain, 10);
        var observation = Observe(response * truth).Seeing(response, nebula);
        var estimate = Fit([nebula], observation)["nebula"];

        Recovers(estimate, truth, 0.12);
        Figure("error of the raw counts", Toy.Error(observation.Counts / 10, truth), 0.25, 1);
        Assert.That(estimate.Spectra.Select(spectrum => spectrum.Name), Is.EqualTo(["time", "energy", "sky"]));
    }

    [Test]
    public void Error_bars_grow_towards_the_middle_of_a_gap_and_with_its_length()
    {
        var time = Toy.Line("time", 128);
        var source = new CorrelatedComponent("source", time);
        var truth = new ProductCovariance(time.Space, f => 0.05 / Math.Pow(1 + f * f / 16, 2)).Sample(new RandomSource(2)).Exp();
        var response = new DiagonalOperator(Field.From(time.Space, bin => bin is >= 20 and < 26 or >= 70 and < 94 ? 0 : 100));
        var estimate = Fit([source], Observe(response * truth).Seeing(response, source))["source"];

        var doubt = estimate.StandardDeviation / estimate.Mean;
        var observed = doubt.ToArray()[35..60].Average();
        Figure("short gap over observed", doubt[23] / observed, 1.2, 5);
        Figure("long gap over short gap", doubt[82] / doubt[23], 1.5, 10);
        Figure("middle of the long gap over its edge", doubt[82] / doubt[70], 1.5, 10);
        Figure("worst error over error bar", ((estimate.Mean - truth) / estimate.StandardDeviation).Map(Math.Abs).Max(), 0, 4);
    }
}
