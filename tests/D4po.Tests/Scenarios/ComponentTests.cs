using static D4po.Tests.Scenarios.Scenario;

namespace D4po.Tests.Scenarios;

public class ComponentTests
{
    private static readonly Axis Energy = new("energy", RegularGrid.Open([4], step: 0.5));
    private static readonly Axis Sky = Toy.Line("sky", 64);
    private static readonly Domain Cube = Axis.Product(Energy, Sky);
    private static readonly LinearOperator Response = Toy.Blur(Cube, exposure: 30);

    /// <summary>It changes from cell to cell, so no smooth field could stand in for it.</summary>
    private static readonly Field Gas = Field.Outer(Falling(Energy, 0.5), (0.7 * new RandomSource(3).Normal(Sky.Space)).Exp());

    [Test]
    public void A_power_law_recovers_its_varying_index()
    {
        var index = 1 + Waves(Sky, 0.5, 1.5).Log();
        var brightness = Waves(Sky, 0.5, 1);
        var truth = Field.From(Cube, bin => 4 * brightness[bin % 64] * Math.Exp(-index[bin % 64] * 0.5 * (bin / 64)));
        var estimate = FitTo(truth, new PowerLawComponent("nebula", along: "energy", Energy, Sky))["nebula"];

        var found = Field.From(Sky.Space, cell => Math.Log(estimate.Mean[cell] / estimate.Mean[3 * 64 + cell]) / 1.5);
        Recovers(estimate, truth, 0.06);
        Figure("error of the index, which varies by 0.35", (found - index).Norm() / 8, 0, 0.1);
    }

    [Test]
    public void A_template_recovers_its_norm_to_the_limit_of_its_photons()
    {
        var result = FitTo(2.5 * Gas, new CorrelatedComponent("gas", Energy, Sky) { Template = Gas, VariesAlong = [] });

        var (norm, spread) = (result["gas"].Mean / Gas, result["gas"].StandardDeviation / Gas);
        var limit = 2.5 / Math.Sqrt(result.Model.Observations[0].Counts.Sum());
        Figure("norm", norm.Mean(), 2.5 - 3 * limit, 2.5 + 3 * limit);
        Figure("error bar over that of the photon count", spread.Mean() / limit, 0.75, 1.3);
        Assert.That(norm.Max(), Is.EqualTo(norm.Min()).Within(1e-9));
    }

    [Test]
    public void A_template_recovers_its_smooth_correction()
    {
        var truth = Gas * (new Broadcast(Cube, 1) * (2 * Waves(Sky, 0.4, 1.5)));
        var corrected = new CorrelatedComponent("gas", Energy, Sky) { Template = Gas, VariesAlong = ["sky"] };

        Recovers(FitTo(truth, corrected)["gas"], truth, 0.06);
        var rigid = FitTo(truth, corrected with { VariesAlong = [] })["gas"];
        Figure("error with a norm alone", Toy.Error(rigid.Mean, truth), 0.2, 1);
    }

    [Test]
    public void Sources_at_known_positions_recover_their_fluxes_even_side_by_side()
    {
        int[] known = [12, 13, 40, 55];
        var diffuse = Field.Outer(Falling(Energy, 0.5), Waves(Sky, 0.5, 1));
        var points = Field.Outer(Falling(Energy, 0.3), new Field(Sky.Space) { [12] = 20, [13] = 8, [40] = 3 });
        var result = FitTo(
            diffuse + points,
            new CorrelatedComponent("diffuse", Energy, Sky) { SlopeAlong = "energy" },
            new PointSourceComponent("points", "sky", Energy, Sky) { Positions = known, SlopeAlong = "energy" });

        Recovers(result["diffuse"], diffuse, 0.1);
        Recovers(result["points"], points, 0.1);
        var fluxes = Contraction.Sum(Cube, 0) * result["points"].Mean;
        Figure("flux of the source that is off", fluxes[55], 0, 1);
        Assert.That(Enumerable.Range(0, 64).Where(cell => fluxes[cell] > 0), Is.EqualTo(known));
        foreach (var cell in known[..3])
        {
            var source = result.Sources.Single(source => source.Cells[0].Cell == cell);
            var truth = (Contraction.Sum(Cube, 0) * points)[cell];
            Figure($"cell {cell}: error over error bar", (source.Flux - truth) / source.FluxStandardDeviation, -3, 3);
        }
    }

    private static Reconstruction FitTo(Field truth, params Component[] components) =>
        Fit(components, Observe(Response * truth).Seeing(Response, components));
}
