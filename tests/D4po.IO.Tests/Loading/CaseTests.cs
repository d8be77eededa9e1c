using D4po.Model;
using Nifty;
using Nifty.Operators;

namespace D4po.IO.Tests;

/// <summary>The acceptance data, as the missions' tools wrote them.</summary>
public class CaseTests
{
    private static string Case(string path) => Outside.Shared($"cases/{path}");

    [Test]
    public void ThePaperModelHasItsPriorsAndOneResponse()
    {
        var model = Analysis.Load(Case("paper/model.toml")).Model;
        var points = (PointSourceComponent)model.Components[1];
        Assert.That(
            model.Components[0].Domain, Is.EqualTo(RegularGrid.Periodic([350], 0.005) * RegularGrid.Periodic([350], 0.01)));
        Assert.That((points.Over, points.Beta, points.Eta, points.SlopeAlong), Is.EqualTo(("x", 1.5, 1e-4, (string?)null)));
        Assert.That(((CorrelatedComponent)model.Components[2]).Spectra.Keys, Is.EquivalentTo(new[] { "x", "energy" }));
        Assert.That(model.Observations[0].Responses.Values.Distinct().Count(), Is.EqualTo(1));
        var exposure = ArrayFile.Read(Case("paper/exposure.fits")).Values;
        Assert.That(
            model.Observations[0].Counts.ToArray().Select(double.IsNaN).SequenceEqual(exposure.Select(value => value == 0)));
    }

    [TestCase("fermi-gc", 11 * 200 * 400)]
    [TestCase("fermi-allsky-half", 17 * 12 * 64 * 64)]
    public void FermiFilesGiveTheExposureAtBandCentres(string name, int bins)
    {
        var analysis = Analysis.FromFiles(
            Case($"{name}/counts.fits.gz"), Case($"{name}/exposure.fits.gz"), Case($"{name}/psf.fits.gz"));
        var diffuse = (CorrelatedComponent)analysis.Model.Components[0];
        Assert.That((diffuse.Domain.Size, diffuse.SlopeAlong, diffuse.Template), Is.EqualTo((bins, "energy", (Field?)null)));
        Assert.That(analysis.UnitOf(diffuse), Is.EqualTo("cm-2 s-1"));

        var edges = DataMap.Read(DataFile.Open(Case($"{name}/exposure.fits.gz"))).Values;
        var (pixels, response) = (diffuse.Axes[1].Space.Size, analysis.Model.Observations[0].Responses["diffuse"]);
        var (cell, total) = (3 * pixels + pixels / 2 + 200, 0.0);
        response.Column(cell, 0, (_, value) => total += value);
        Assert.That(total, Is.EqualTo(Math.Sqrt(edges[cell] * edges[cell + pixels])).Within(0.5).Percent);
    }

    [Test]
    public void FermiEventsOnTheGridOfTheCubeGiveTheCube()
    {
        using var files = new Files();
        var cube = Case("fermi-gc/counts.fits.gz");
        var binned = files.Load($$"""
            axis = [{ name = "energy", like = '{{cube}}' }, { name = "sky", like = '{{cube}}' }]
            observation = [{ events = '{{Case("fermi-gc/events.fits.gz")}}' }]
            component = [{ name = "diffuse", prior = "correlated" }]
            """).Model.Observations[0].Counts;
        Assert.That(binned.ToArray().Zip(ArrayFile.Read(cube).Values, (a, b) => Math.Abs(a - b)).Sum(),
            Is.LessThan(0.005 * binned.Sum()));
    }

    [Test]
    public void ASimulatedPsfIsOnlyNormalised()
    {
        var model = Analysis.FromFiles(Case("chandra-source/counts.fits.gz"), psf: Case("chandra-source/psf.fits")).Model;
        var psf = new Field(model.Components[0].Domain, ArrayFile.Read(Case("chandra-source/psf.fits")).Values);
        var image = model.Observations[0].Responses["points"] * new Field(psf.Domain) { [psf.Size / 2] = 1 };
        Assert.That((image - psf / psf.Sum()).Norm(), Is.LessThan(1e-7 * image.Norm()), "single precision");
    }

    [Test]
    public void EventListsAreExposedByTheirGoodTimes()
    {
        var model = Analysis.Load(Case("hess-flare/model.toml")).Model;
        var one = Field.Constant(model.Components[0].Domain, 1);
        var (on, off) = (model.Observations[0].Responses["background"] * one,
            model.Observations[1].Responses["background"] * one);
        Assert.That(on.Domain.Shape, Is.EqualTo(new[] { 8, 465 }));
        Assert.That((on.Max(), off.Max(), on.Min()), Is.EqualTo((60.0, 300.0, 0.0)));
        Assert.That(
            model.Components.Cast<CorrelatedComponent>().Select(component => component.SlopeAlong), Is.All.EqualTo("energy"));
        Checks.Column(model.Observations[1].Responses["background"]);
    }

    [Test]
    public void AwkwardInputsAreReadAlikeOrRefusedWithTheirCause()
    {
        var folder = Outside.Shared("inputs");
        var clean = Load("", "");
        var probe = Field.From(clean.Responses["diffuse"].Domain, cell => 1 + cell % 7);
        foreach (var row in File.ReadLines(Path.Combine(folder, "expected.tsv")).Skip(1).Select(line => line.Split('\t')))
        {
            if (row[2] == "same")
            {
                var same = Load(row[0], row[1]);
                Assert.That(same.Counts.ToArray(), Is.EqualTo(clean.Counts.ToArray()), row[1]);
                Assert.That((same.Responses["diffuse"] * probe).ToArray(),
                    Is.EqualTo((clean.Responses["diffuse"] * probe).ToArray()).Within(1e-3).Percent, row[1]);
            }
            else
            {
                var error = Assert.Throws<InputException>(() => Load(row[0], row[1]), row[1]);
                Assert.That(error.File, Does.Contain(row[1]));
                Assert.That(error.Cause, Does.Match(row[2]["refuse ".Length..]).IgnoreCase);
            }
        }

        Observation Load(string input, string file)
        {
            string Of(string name) => Path.Combine(folder, name == input ? file : $"{name}.fits");
            return Analysis.FromFiles(Of("counts"), Of("exposure"), Of("psf")).Model.Observations[0];
        }
    }
}
