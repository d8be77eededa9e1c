using Nifty.Transforms;

namespace Nifty.Tests.Transforms;

public class GridSynthesisTests
{
    private static readonly RegularGrid Mixed = new(new GridAxis(11, 0.5), new GridAxis(14, 3, Periodic: true));

    [TestCase(FftBackend.Tuned)]
    [TestCase(FftBackend.FftSharp)]
    [NonParallelizable]
    public void A_mode_gives_its_basis_function(FftBackend backend)
    {
        var mode = new Field(Mixed.Harmonic) { [3 * 14 + 9] = 1 };
        var expected = Field.From(Mixed, cell => Math.Sqrt(2 / Mixed.Volume) * Math.Cos(Math.PI * 3 * (cell / 14 + 0.5) / 11)
            * (Math.Cos(2 * Math.PI * 9 * (cell % 14) / 14) + Math.Sin(2 * Math.PI * 9 * (cell % 14) / 14)));
        Fft.Backend = backend;
        try
        {
            Close.Require(Mixed.Synthesis * mode, expected, 1e-13);
        }
        finally
        {
            Fft.Backend = FftBackend.Tuned;
        }
    }

    [Test]
    public void It_has_an_adjoint_and_an_inverse_on_any_factor([Values(1, 2, 19)] int before, [Values(1, 3, 21)] int after)
    {
        var lifted = Mixed.Synthesis.On(new Unstructured(before) * Mixed.Harmonic * new Unstructured(after), 1);
        Close.RequireAdjoint(lifted);
        var modes = new RandomSource(1).Normal(lifted.Domain);
        Close.Require(lifted.Inverse * (lifted * modes), modes, 1e-14);
    }

    [Test]
    public void Factors_one_after_the_other_equal_the_whole_grid()
    {
        RegularGrid slow = new(Mixed.Axes[0]), fast = new(Mixed.Axes[1]);
        var both = slow.Synthesis.On(slow.Harmonic * fast, 0) * fast.Synthesis.On(slow.Harmonic * fast.Harmonic, 1);
        var modes = new RandomSource(2).Normal(Mixed.Harmonic);
        Close.Require(both * modes.As(both.Domain), Mixed.Synthesis * modes, 1e-14);
    }

    [Test]
    public void It_cancels_next_to_its_adjoint_or_inverse()
    {
        foreach (var map in new[] { Mixed.Synthesis, Mixed.Synthesis.On(new Unstructured(2) * Mixed.Harmonic, 1) })
        {
            double FactorOf(LinearOperator product) => ((ScalingOperator)product).Factor;
            Assert.That(FactorOf(map.Adjoint * map), Is.EqualTo(1 / 1.5).Within(1e-15));
            Assert.That(FactorOf(map * map.Adjoint), Is.EqualTo(1 / 1.5).Within(1e-15));
            Assert.That(FactorOf(map.Inverse * map), Is.EqualTo(1).Within(1e-15));
            Assert.That((map * map.Inverse).Domain, Is.EqualTo(map.Target));
        }
    }
}
