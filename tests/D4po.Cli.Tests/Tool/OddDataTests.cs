namespace D4po.Cli.Tests;

public class OddDataTests : ToolTest
{
    private static readonly Dictionary<string, (int[] Shape, Func<int, double> Counts, Func<int, double> Exposure)> Cases = new()
    {
        ["no photons"] = ([10, 12], _ => 0, _ => 1),
        ["one photon"] = ([10, 12], cell => cell == 50 ? 1 : 0, _ => 1),
        ["one pixel"] = ([1, 1], _ => 7, _ => 1),
        ["one row"] = ([1, 30], cell => cell % 4, _ => 1),
        ["one pixel in several bands"] = ([5, 1, 1], cell => 9 - cell, _ => 1),
        ["one band"] = ([1, 10, 12], cell => cell % 5, _ => 1),
        ["1e9 counts in a bin"] = ([10, 12], cell => cell == 50 ? 1e9 : cell % 3, _ => 1),
        ["nearly everything masked"] = ([10, 12], cell => cell is 50 or 51 ? 6 : 0, cell => cell is 50 or 51 ? 1 : 0),
        ["exposure 1e-6"] = ([10, 12], cell => cell % 5, _ => 1e-6),
        ["exposure 1e12"] = ([10, 12], cell => cell % 5, _ => 1e12),
    };

    private static IEnumerable<string> Names => Cases.Keys;

    [TestCaseSource(nameof(Names))]
    public void Odd_but_valid_data_give_a_finite_fit_and_a_report(string name)
    {
        var (shape, counts, exposure) = Cases[name];
        Bench.Write("counts.fits", shape, counts);
        Bench.Write("exposure.fits", shape, exposure);

        Bench.Finish("reconstruct --counts @counts.fits --exposure @exposure.fits --max-rounds 2 --out @out");

        var result = ResultFile.Open(Bench["out/result.fits"]);
        var photons = ArrayFile.Read(Bench["counts.fits"]).Values.Sum();
        var fluxes = result.Components.SelectMany(part => result.Mean(part).Values.Concat(result.StandardDeviation(part).Values));
        Assert.That(fluxes.Where(value => !(double.IsFinite(value) && value >= 0)), Is.Empty);
        Assert.That(result.Expected().Values.Sum(), Is.EqualTo(photons).Within(5 + 5 * Math.Sqrt(photons) + 1e-3 * photons));
        Assert.That(Bench["out/report.html"], Does.Exist);
    }
}
