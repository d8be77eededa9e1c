using CsCheck;

namespace Nifty.Tests;

public class LogTests
{
    [Test]
    public void A_sum_of_logarithms_is_right_to_rounding_at_any_length() =>
        Gen.Select(Gen.Double[-700, 700], Gen.Double[-3, 3]).Array[0, 40].Sample(terms =>
        {
            var (values, weights) = (Array.ConvertAll(terms, term => Math.Exp(term.Item1)), terms.Select(term => term.Item2));
            double[] exact = [.. values.Zip(weights, (value, weight) => weight * Math.Log(value))];
            Assert.That(Kernels.SumOfLogs(values, [.. weights]), Is.EqualTo(exact.Sum()).Within(2e-15 * exact.Sum(Math.Abs)));
        }, seed: "0N0XIzNsQ0O2", threads: 1);

    [Test]
    public void Each_logarithm_is_the_runtimes(
        [Values(1 + 1e-13, 0.7071, 0.7072, 1.4142, 1.4143, 1e-310, double.MaxValue, 0, -1, double.PositiveInfinity, double.NaN)]
        double value) =>
        Assert.That(
            Kernels.SumOfLogs([1, 1, value, 1, 1, 1, 1, 1], [1, 1, 1, 1, 1, 1, 1, 1]),
            double.IsNaN(Math.Log(value)) ? Is.NaN : Is.EqualTo(Math.Log(value)).Within(2).Ulps);
}
