namespace Nifty.Benchmarks;

/// <summary>Photon models, composed through the public API alone.</summary>
internal static class PhotonProblems
{
    /// <summary>The paper's scenario, with a dozen sources on.</summary>
    public static Posterior Paper(int size = 350)
    {
        var model = PaperScenario.Draw(new RandomSource(1), size).Model;
        int[] cells = [.. Enumerable.Range(0, 12).Select(source => source * size / 12)];
        var components = model.Components.Select(component =>
            component is PointSourceComponent points ? points with { Positions = cells } : component);
        return Posterior.Of(new PhotonModel(components, model.Observations));
    }

    /// <summary>A gamma-ray cube: open axes, a wide PSF for each energy, and a photon in every thirtieth bin.</summary>
    public static Posterior Cube(Shape shape)
    {
        var energy = new Axis("energy", RegularGrid.Open(shape.Lengths[..1]));
        var sky = new Axis("sky", RegularGrid.Open(shape.Lengths[1..]));
        int[] cells = [.. Enumerable.Range(0, 20).Select(source => 997 * source)];
        var diffuse = new CorrelatedComponent("diffuse", energy, sky);
        var points = new PointSourceComponent("points", "sky", energy, sky) { Positions = cells };
        var blur = Problems.WideBlur(shape);
        var response = new DiagonalOperator(Field.From(diffuse.Domain, bin => 1 + 1e-7 * bin))
            * LinearOperator.Relabel(blur.Target, diffuse.Domain) * blur * LinearOperator.Relabel(diffuse.Domain, blur.Domain);
        var counts = Field.From(diffuse.Domain, bin => bin % 30 == 0 ? 1 : 0);
        return Posterior.Of(
            new PhotonModel([diffuse, points], new Observation("cube", counts).Seeing(response, diffuse, points)));
    }

    /// <summary>A call that applies the posterior's metric to a change of all its inputs, the spectra included.</summary>
    public static Action MetricProduct(Posterior posterior) =>
        Problems.Application(posterior.Energy.At(posterior.Start()).Metric);
}
