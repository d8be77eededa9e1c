using D4po.Model;
using Nifty;
using static D4po.IO.Tests.Samples;

namespace D4po.IO.Tests;

/// <summary>Models that read their observations again whenever they need them.</summary>
public class OnDemandTests
{
    private const string TwoPointings = """
        format = 2
        axis = [{ name = "sky" }]
        observation = [
            { name = "sharp", counts = "sharp.fits", exposure = "exposure.fits", components = ["nebula"] },
            { name = "wide", counts = "wide.fits", exposure = 30, psf = { fwhm_degrees = 0.5 } },
        ]
        component = [
            { name = "nebula", prior = "correlated" },
            { name = "particles", prior = "correlated", instrumental = true },
        ]
        """;

    [Test]
    public void Pointings_on_different_grids_are_read_as_they_are_all_at_once()
    {
        using var files = Pointings();

        AssertSameModel(files["model.toml"]);
    }

    [Test]
    public void A_spectrum_and_its_background_are_read_as_they_are_all_at_once()
    {
        using var files = new Files();
        var mission = new Mission();
        mission.WriteResponses(files);
        mission.WriteSpectrum(files["off.pha"], _ => 7);
        mission.WriteSpectrum(files["on.pha"], _ => 20, [new("BACKFILE", "off.pha")]);
        Analysis.FromSpectra([files["on.pha"]]).WriteModel(files["model.toml"]);

        AssertSameModel(files["model.toml"]);
    }

    [Test]
    public void Other_counts_give_another_fingerprint_and_are_refused_by_a_model_that_has_read_the_first()
    {
        using var files = Pointings();
        var analysis = Analysis.LoadOnDemand(files["model.toml"]);
        Assert.That(Analysis.LoadOnDemand(files["model.toml"]).Fingerprint, Is.EqualTo(analysis.Fingerprint));

        files.Map("wide.fits", [Files.Sky(6, 6, pixel: 0.2)], _ => 8);
        GC.Collect();

        Assert.That(Analysis.LoadOnDemand(files["model.toml"]).Fingerprint, Is.Not.EqualTo(analysis.Fingerprint));
        Refused(() => _ = analysis.Model.Observations[1], "the files of 'wide' have changed");
    }

    private static Files Pointings()
    {
        var files = new Files();
        files.Map("sharp.fits", [Files.Sky(12, 12)], cell => cell % 5);
        files.Map("exposure.fits", [Files.Sky(12, 12)], cell => 1 + cell / 100.0);
        files.Map("wide.fits", [Files.Sky(6, 6, pixel: 0.2)], cell => 3 + cell % 7);
        files.Text("model.toml", TwoPointings);
        return files;
    }

    private static void AssertSameModel(string modelFile)
    {
        var (whole, onDemand) = (Analysis.Load(modelFile), Analysis.LoadOnDemand(modelFile));

        // What the first reading left must go, so that the second one is compared.
        GC.Collect();
        Assert.That(onDemand.Model.Observations, Has.Exactly(2).Items);
        Assert.That(onDemand.Model.Observations.Select(Numbers), Is.EqualTo(whole.Model.Observations.Select(Numbers)));
        Assert.That(onDemand.Warnings, Is.EquivalentTo(whole.Warnings));
    }

    private static double[] Numbers(Observation observation) =>
    [
        .. observation.Counts.ToArray(),
        .. observation.KnownBackground?.ToArray() ?? [],
        .. observation.Responses.OrderBy(entry => entry.Key)
            .SelectMany(entry => (entry.Value * new RandomSource(1).Uniform(entry.Value.Domain)).ToArray()),
    ];
}
