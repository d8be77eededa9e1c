using System.Text;
using System.Text.RegularExpressions;
using D4po.Model;
using Nifty;
using static D4po.IO.Tests.Files;

namespace D4po.IO.Tests;

public sealed partial class ModelFileTests : IDisposable
{
    private const string Small = """
        [[axis]]
        name = "energy"
        [[axis]]
        name = "sky"
        [[observation]]
        counts = "counts.fits"
        psf = { fwhm_bins = 2 }
        [[component]]
        name = "diffuse"
        prior = "correlated"
        """;

    private readonly Files files = new();

    /// <summary>Writes every file that the manual's examples name.</summary>
    public ModelFileTests()
    {
        AxisInfo[] cube = [Bands("keV", 1, 3, 6, 12), Sky(8, 10, lon: 83.6)];
        files.Map("counts.fits", cube, cell => cell % 3);
        files.Map("wide.fits", [cube[0], Sky(4, 4, 0.2, 83.6)], cell => cell % 2);
        files.Map("mask.fits", [cube[1]], cell => cell % 9);
        Array.ForEach(["exposure.fits", "gas.fits", "background.fits"], name => files.Map(name, cube, cell => 1 + cell % 5));
        Array.ForEach(["exposure-front.fits", "exposure-back.fits"], name => files.Map(name, [cube[1]], cell => 1 + cell % 5));
        Array.ForEach(
            ["psf.fits", "psf-front.fits", "psf-back.fits"], name => files.Plain(name, [3, 3], tap => tap == 4 ? 8 : 1));
        files.Text("power.txt", "# k power\n0 8\n1 4\n4 0.25\n");
        Array.ForEach(["on.fits", "off.fits", "events.fits"], name => FitsWriter.Write(files[name], fits =>
        {
            fits.WriteTable("EVENTS",
            [
                new("TIME", [5.0, 900], "s"), new("ENERGY", [2.0, 3], "keV"), new("RA", [83.6, 83.6]), new("DEC", [22.0, 22]),
                new("CONVERSION_TYPE", [0.0, 1]),
            ]);
            fits.WriteTable("GTI", [new("START", [0.0, 800]), new("STOP", [350.0, 3000])]);
        }));
        ResponseTests.WriteOgipFiles(files);
    }

    private static IEnumerable<string> Examples =>
        new[] { "model-file.md", "instruments.md", "sphere.md", "time.md", "joint-fits.md", "events.md" }
        .SelectMany(page => TomlBlock().Matches(File.ReadAllText(Path.Combine(Outside.RepositoryRoot, "docs", page))))
        .Select(block => block.Groups[1].Value);

    public void Dispose() => files.Dispose();

    [TestCase(
        "prior =", "prior = 'corelated' #", "line 11: 'prior' cannot be \"corelated\". The nearest choice is 'correlated'")]
    [TestCase("psf =", "exposur = 2 #", "line 8: 'exposur' is not a key of this observation. The nearest choice is 'exposure'")]
    [TestCase("fwhm_bins = 2", "fwhm_bins = { Sky = 2 }", "line 8: .*nearest choice is 'sky'")]
    [TestCase("fwhm_bins = 2", "fwhm_bins = -2", "line 8: 'fwhm_bins' must be from 0 to 10, but is -2")]
    [TestCase("fwhm_bins = 2", "fwhm_bins = 2, file = 'psf.fits'", "line 8: .*exclude each other")]
    [TestCase("fwhm_bins = 2", "fwhm_bins = 2,5", "line 8: this is not valid TOML")]
    [TestCase("\"correlated\"", "'correlated'\nbeta = 2", "line 12: 'beta' is not a key")]
    [TestCase("\"correlated\"", "'point-like'\nbeta = 1", "line 12: 'beta' must be above 1")]
    [TestCase("\"correlated\"", "'point-like'\npixels = [[1, 2],\n[8, 0]]", "line 13: a source lies outside")]
    [TestCase("\"correlated\"", "'point-like'\nspectrum.sky.q = 1", "line 12: 'sky' is not a key of this spectrum")]
    [TestCase("\"correlated\"", "'correlated'\nmean = '0'", "line 12: 'mean' must be a number")]
    [TestCase("\"correlated\"", "'correlated'\nmean = nan", "line 12: 'mean' must be a number")]
    [TestCase("\"correlated\"", "'correlated'\n[component.spectrum.sky]\ntheta = 1", "line 12: this sky has no 'kappa'")]
    [TestCase("\"correlated\"", "'template'", "line 9: this component has no 'template'")]
    [TestCase("\"diffuse\"", "'expected'", "line 10: results use the name")]
    [TestCase("\"sky\"", "'sky'\nlmax = 8", "line 6: 'lmax' has no effect")]
    [TestCase("\"energy\"", "'energy'\nbins = 4", "line 4: the axis 'energy' has 4 bins, but the counts have 3")]
    [TestCase("\"energy\"", "'energy'\nfrom = 2020-01-01", "line 4: 'from' is a date")]
    [TestCase("\"energy\"", "'sky'", "line 5: an earlier axis is also named")]
    [TestCase("counts = \"counts.fits\"", "", "line 6: this observation has no photons")]
    public void MistakesAreReportedWithTheirLine(string right, string wrong, string message) =>
        Samples.Refused(() => files.Load(Small.Replace(right, wrong)), $@"model\.toml, {message}");

    [TestCase("format = 3\nfuture = true", "has format 3.*Update")]
    [TestCase("", "format = 2")]
    public void TheFormatIsCheckedFirst(string text, string message) =>
        Samples.Refused(() => Analysis.Load(files.Text("other.toml", text)), message);

    [TestCase("[")]
    [TestCase("{ a = ")]
    public void DeepNestingIsRefused(string opening) =>
        Samples.Refused(() => files.Load("a = " + string.Concat(Enumerable.Repeat(opening, 100_000))), "not valid TOML");

    [Test]
    public void EverySettingReachesItsComponent()
    {
        var components = files.Load(Small + """

            varies_along = ["sky"]
            slope_along = false
            spectrum.sky = { alpha = 2, q = 0.5, sigma = 0.25, bands = 7 }
            [[component]]
            name = "law"
            prior = "power-law"
            mean = -3
            index = 1.5
            index_spectrum.sky = "power.txt"
            [[component]]
            name = "known"
            prior = "point-like"
            positions = [[184.54, -5.77]]
            frame = "galactic"
            """).Model.Components;
        var (diffuse, law) = ((CorrelatedComponent)components[0], (PowerLawComponent)components[1]);
        Assert.That((diffuse.VariesAlong!.Single(), diffuse.SlopeAlong), Is.EqualTo(("sky", (string?)null)));
        Assert.That(diffuse.Spectra["sky"], Is.EqualTo(new LearnedSpectrum { Alpha = 2, Q = 0.5, Sigma = 0.25, Bands = 7 }));
        Assert.That((law.Along, law.Mean, law.Index), Is.EqualTo(("energy", -3.0, 1.5)));
        var power = (Func<double, double>)law.IndexSpectra["sky"].GetType()
            .GetProperty("Power")!.GetValue(law.IndexSpectra["sky"])!;
        Assert.That(new[] { 0, 2, 9.0 }.Select(power), Is.EqualTo(new[] { 8, 1, 0.25 }).Within(1e-12));
        var cell = ((PointSourceComponent)components[2]).Positions!.Single();
        Assert.That(Sky(8, 10, lon: 83.6).Direction(cell, SkyFrame.Galactic).Separation(new(184.54, -5.77)), Is.LessThan(0.071));
    }

    [Test]
    public void TheFingerprintFollowsValuesAndSettingsButNotPathsOrEncodings()
    {
        var usual = files.Load(Small).Fingerprint;
        File.Copy(files["counts.fits"], files["zählung \"1\".fits"]);
        File.WriteAllText(files["wide.toml"],
            $"format = 1\n{Small}".Replace("\"counts.fits\"", "'zählung \"1\".fits'").Replace("\n", "\r\n"), Encoding.Unicode);
        Analysis.Load(files["wide.toml"]).WriteModel(files["elsewhere/model.toml"]);
        Assert.That(Analysis.Load(files["elsewhere/model.toml"]).Fingerprint, Is.EqualTo(usual));
        Assert.That(files.Load(Small + "\nmean = 0").Fingerprint, Is.Not.EqualTo(usual));
        Assert.That(files.Load(Small.Replace("counts.fits", "gas.fits")).Fingerprint, Is.Not.EqualTo(usual));
    }

    [Test]
    public void TheDefaultModelCanBeWrittenAndLoadedAgain()
    {
        var analysis = Analysis.FromFiles(
            Path.GetRelativePath(".", files["counts.fits[0]"]), files["exposure.fits"], files["psf.fits"]);
        analysis.WriteModel(files["out/model.toml"]);
        Assert.That(Analysis.Load(files["out/model.toml"]).Fingerprint, Is.EqualTo(analysis.Fingerprint));
    }

    [Test]
    public void EachExampleOfTheManualLoadsAndItsSimulationLoadsAlike()
    {
        Assert.That(Examples.Count(), Is.GreaterThan(4));
        foreach (var example in Examples)
        {
            var analysis = Analysis.LoadForSimulation(files.Text("example.toml", example), null);
            var simulation = Simulation.Draw(analysis.Model, new(3));
            analysis.WriteSimulation(simulation, files["simulated"]);
            var again = Analysis.Load(files["simulated/model.toml"]).Model;
            Assert.That(again.Observations.Select(part => part.Counts.ToArray()),
                Is.EqualTo(simulation.Model.Observations.Select(part => part.Counts.ToArray())), example);
            var truth = ResultFile.Open(files["simulated/truth.fits"]);
            var fluxes = again.Components.ToDictionary(
                component => component.Name, component => new Field(component.Domain, truth.Mean(component.Name).Values));
            foreach (var (name, expected) in Simulation.Observe(again, fluxes, new(1)).Expected)
            {
                Assert.That(expected.ToArray(), Is.EqualTo(truth.Expected(name).Values).Within(1e-9 * expected.Max()), example);
            }
        }
    }

    [Test]
    public void ASimulationNeverReplacesItsInputs()
    {
        var analysis = Analysis.Load(files.Text("mine.toml", $"format = 1\n{Small}"));
        Samples.Refused(
            () => analysis.WriteSimulation(Simulation.Draw(analysis.Model, new(1)), files[""]), "counts.fits: .*another folder");
    }

    [Test]
    public void DamagedModelFilesLoadOrAreRefused()
    {
        string[] values =
        [
            "0", "-1", "1", "2", "0.5", "1e300", "1e-300", "inf", "true", "''", "'sky'", "'energy'", "'log'", "[]", "[1]",
            "[1, 2]", "[[1, 2]]", "{}", "[{}]",
            "['sky']", "['energy']", "{ sky = 1 }", "'psf.fits'", "'counts.fits'", "'wide.fits'", "'on.fits'", "'response.rmf'",
            "'area.arf'", "'power.txt'",
        ];
        var (random, loaded) = (new Random(5), 0);
        string[][] examples = [.. Examples.Select(example => example.Split('\n'))];
        string[] pairs = [.. examples.SelectMany(lines => lines).Where(line => line.Contains(" = ", StringComparison.Ordinal))];
        for (var round = 0; round < 1000; round++)
        {
            var lines = examples[round % examples.Length].ToArray();
            for (var edits = random.Next(1, 3); edits > 0; edits--)
            {
                var (at, pair) = (random.Next(lines.Length), pairs[random.Next(pairs.Length)]);
                lines[at] = random.Next(6) switch
                {
                    0 => "",
                    1 => $"{lines[at]}\n{pair}",
                    2 => lines[at].Insert(random.Next(lines[at].Length + 1), $"{"[]{}=.,\"'#\\\0é"[random.Next(13)]}"),
                    3 => $"{lines[at]}\n{pair.Split('=')[0]}= {values[random.Next(values.Length)]}",
                    _ => $"{lines[at].Split('=')[0]}= {values[random.Next(values.Length)]}",
                };
            }

            var text = string.Join('\n', lines);
            try
            {
                Analysis.LoadForSimulation(files.Text("fuzz.toml", text), null);
                loaded++;
            }
            catch (Exception error)
            {
                Assert.That(error, Is.TypeOf<InputException>(), text);
            }
        }

        Assert.That(loaded, Is.InRange(30, 700));
    }

    [GeneratedRegex("```toml\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex TomlBlock();
}
