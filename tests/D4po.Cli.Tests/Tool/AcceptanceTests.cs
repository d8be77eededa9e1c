namespace D4po.Cli.Tests;

/// <summary>The tool with its default settings on the acceptance data, judged by their own scorer.</summary>
public class AcceptanceTests : ToolTest
{
    [Test]
    public void The_papers_scenario_reaches_the_floor_and_learns_its_spectrum()
    {
        Score("paper", "final", Outside.Shared("cases/paper/model.toml"));

        // The largest factor between the learned and the true energy spectrum over modes 1 to 16, at their best common scale.
        var factor = Outside.Python("astropy", """
            import sys, numpy as np
            from astropy.io import fits
            learned, k = fits.getdata(sys.argv[1], 'SPECTRUM_DIFFUSE_ENERGY'), np.arange(1, 17) / 3.5
            ratio = np.interp(k, learned['K'], np.log(learned['POWER'])) + 2 * np.log(1 + (np.pi * k * 0.2 / 2) ** 2)
            print(np.exp(np.abs(ratio - ratio.mean()).max()))
            """, Bench["out/result.fits"]);
        TestContext.Out.WriteLine($"The spectrum is off by at most a factor {factor}");
        Assert.That(double.Parse(factor), Is.LessThan(3));
    }

    [Test]
    public void A_flare_is_predicted_from_half_its_events() =>
        Score("hess-flare", "final", Outside.Shared("cases/hess-flare/model.toml"));

    [Test]
    public void The_galactic_centres_sources_are_found() => Score(
        "fermi-gc", "first",
        "--counts", Outside.Shared("cases/fermi-gc/counts.fits.gz"),
        "--exposure", Outside.Shared("cases/fermi-gc/exposure.fits.gz"),
        "--psf", Outside.Shared("cases/fermi-gc/psf.fits.gz"));

    private void Score(string name, string tier, params string[] inputs)
    {
        Outside.Python("astropy", "pass");
        var (code, _, errors) = Outside.Run(
            "dotnet", [Bench.Assembly, "reconstruct", .. inputs, "--no-report", "--out", Bench["out"]]);
        Assert.That(code, Is.Zero, errors);

        string[] arguments = [Outside.Shared("tools/score.py"), Outside.Shared($"cases/{name}"), Bench["out/result.fits"], tier];
        var (missed, figures, _) = Outside.Run("/usr/bin/python3", arguments);
        Assert.That(missed, Is.Zero, figures);
    }
}
