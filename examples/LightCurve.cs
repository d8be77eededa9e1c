using D4po.Inference;
using D4po.Model;
using Nifty;
using Nifty.Operators;

namespace Examples;

/// <summary>Follows a flickering source through the gaps between its good time intervals.</summary>
internal static class LightCurve
{
    public static void Run()
    {
        var time = new Axis("time", RegularGrid.Open([200], step: 60));
        (double Start, double Stop)[] goodTimes = [(0, 3130), (4300, 7410), (8590, 12_000)];
        var exposure = Field.From(time.Space, bin =>
            goodTimes.Sum(good => Math.Max(0, Math.Min(good.Stop, 60 * (bin + 1)) - Math.Max(good.Start, 60 * bin))));

        var random = new RandomSource(seed: 1);
        var flicker = new ProductCovariance(time.Space, hertz => 400 / Math.Pow(1 + Math.Pow(2000 * hertz, 2), 2));
        var rate = 0.5 * flicker.Sample(random).Exp();
        var photons = random.Poisson(exposure * (rate + 0.1));

        var source = new CorrelatedComponent("source", time);
        var counts = photons.Zip(exposure, (count, seconds) => seconds > 0 ? count : double.NaN);
        var observation = new Observation("monitor", counts) { KnownBackground = 0.1 * exposure };
        var result = Reconstruction.Run(new PhotonModel([source], observation.Seeing(new DiagonalOperator(exposure), source)));

        var (curve, errorBars) = (result["source"].Mean, result["source"].StandardDeviation);
        var gaps = exposure.Map(seconds => seconds > 0 ? 0 : 1);
        static double Rms(Field values, Field where) => (values * where).Norm() / where.Norm();
        var (error, doubt) = (curve / rate - 1, errorBars / curve);
        Expect.That("converged", result.Diagnostics.Converged);
        Expect.Between("relative error in the good times", Rms(error, 1 - gaps), 0, 0.12);
        Expect.Between("error bars, gaps over good times", Rms(doubt, gaps) / Rms(doubt, 1 - gaps), 1.5, 10);
        Expect.Between("error over error bar in the gaps", Rms((curve - rate) / errorBars, gaps), 0.3, 2);
    }
}
