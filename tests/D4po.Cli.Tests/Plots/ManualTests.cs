using D4po.Inference;
using D4po.Model;

namespace D4po.Cli.Tests;

/// <summary>The plotting code of the manual, which writes to the working directory.</summary>
[NonParallelizable]
public class ManualTests
{
    [Test]
    public void The_manuals_plots_are_drawn()
    {
        var scenario = PaperScenario.Draw(new RandomSource(1), size: 16);
        var diffuse = Reconstruction.Run(scenario.Model, new() { Method = Method.D4po, MaxRounds = 1 })["diffuse"];
        Field FirstRow(Field image) => image.View(image.Domain.Factors[1], 0);
        var (field, spectrum) = (diffuse.Mean, diffuse.Spectra[0]);
        var cube = Field.Outer(Field.Constant(new Unstructured(4), 1), field);
        var (mean, standardDeviation) = (FirstRow(field), FirstRow(diffuse.StandardDeviation));
        var truth = FirstRow(scenario.Fluxes["diffuse"]);

        using var folder = new TemporaryFolder();
        (var before, Environment.CurrentDirectory) = (Environment.CurrentDirectory, folder.Root);
        try
        {
            Figure.Of(field).Save("field.png");  // a curve, an image or a Mollweide map; a cube is summed
            Figure.Of(cube, new() { Slice = 3, Scale = Scale.Log, Title = "Band 3" }).Save("band.png");
            Figure.Curve(mean, standardDeviation, truth).Save("light-curve.png");
            Figure.Spectrum(spectrum.Power, spectrum.LogPowerStandardDeviation).Save("power.png");
            Figure.Scatter(truth, mean, new() { Scale = Scale.Log }).Save("scatter.png");
        }
        finally
        {
            Environment.CurrentDirectory = before;
        }

        Assert.That(Directory.GetFiles(folder.Root).Count(picture => new FileInfo(picture).Length > 1000), Is.EqualTo(5));
    }
}
