using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace D4po.Cli.Tests;

public partial class ModelKindTests : ToolTest
{
    [TestCase("nside = 4")]
    [TestCase("bins = [10, 14], centre = [0.2, 80], pixel_size = 0.2")]
    public void A_sky_in_energy_and_time_is_shown_with_its_background(string sky)
    {
        File.WriteAllText(Bench["sky.toml"], $$"""
            format = 1
            axis = [
              { name = "time", from = 0, to = 600, bins = 6, unit = "s" },
              { name = "energy", from = 1, to = 1000, bins = 3, scale = "log", unit = "GeV" },
              { name = "sky", frame = "icrs", {{sky}} },
            ]
            observation = [{ exposure = 3 }]
            component = [
              { name = "sky", prior = "correlated" },
              { name = "flares", prior = "correlated", axes = ["time", "energy"] },
            ]
            """);
        Assert.That(Bench.Run("simulate @sky.toml --out @sim").Errors, Is.Empty);

        Bench.Finish("reconstruct @sim/model.toml --truth @sim/truth.fits --method map --max-rounds 1 --samples 10 --out @out");

        var figures = Data().Matches(File.ReadAllText(Bench["out/report.html"]))
            .Select(match => JsonNode.Parse(match.Groups[1].Value));
        var steps = figures.Where(figure => (string)figure["kind"] == "gallery")
            .Select(gallery => string.Join(' ', gallery["steps"].AsArray().Select(axis => axis["labels"][0])));
        Assert.That(steps, Is.EqualTo(new[] { "0 to 100 s 1 to 10 GeV", "0 to 100 s 1 to 10 GeV", "" }));
        Assert.That(Bench.Files("out/plots"), Is.SupersetOf(new[] { "sky.png", "flares.png", "flares-along-time.png" }));
    }

    [GeneratedRegex("<script type=\"application/json\">(.*)</script>")]
    private static partial Regex Data();
}
