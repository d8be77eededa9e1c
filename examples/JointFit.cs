using D4po.Inference;
using D4po.Model;
using Nifty;
using Nifty.Operators;

namespace Examples;

/// <summary>Fits one sky to a sharp, short exposure and to a coarse, long one with a background of its own.</summary>
internal static class JointFit
{
    public static void Run()
    {
        var sky = new Axis("sky", RegularGrid.Open([18, 18], step: 0.1));
        var pixels = new Axis("pixels", RegularGrid.Open([6, 6], step: 0.3));
        var nebula = new CorrelatedComponent("nebula", sky);
        var particles = new CorrelatedComponent("particles", pixels) { VariesAlong = [] };

        var sharp = 3 * new Convolution(sky.Space, PointSpread.Gaussian(1, 1));
        var coarse = 100 * Rebinning.Between(sky.Space, pixels.Space, (y, x) => ((y - 1) / 3, (x - 1) / 3));
        var unfocused = new ScalingOperator(pixels.Space, 100);

        var random = new RandomSource(seed: 1);
        var truth = new ProductCovariance(sky.Space, k => 0.4 * Math.Pow(1 + 2 * k * k, -2.5)).Sample(random).Exp();
        var sharpCounts = random.Poisson(sharp * truth);
        var coarseCounts = random.Poisson(coarse * truth + unfocused * Field.Constant(pixels.Space, 4));

        var snapshot = new Observation("snapshot", sharpCounts).Seeing(sharp, nebula);
        var survey = new Observation("survey", coarseCounts).Seeing(coarse, nebula).Seeing(unfocused, particles);
        var joint = Reconstruction.Run(new PhotonModel([nebula, particles], snapshot, survey));

        double Error(Reconstruction result) => (result["nebula"].Mean - truth).Norm() / truth.Norm();
        var snapshotError = Error(Reconstruction.Run(new PhotonModel([nebula], snapshot)));
        var surveyError = Error(Reconstruction.Run(new PhotonModel([nebula, particles], survey)));
        var (level, spread) = (joint["particles"].Mean[0], joint["particles"].StandardDeviation[0]);

        Expect.That("converged", joint.Diagnostics.Converged);
        Expect.Between("relative error", Error(joint), 0, 0.2);
        Expect.Between("error over that of the snapshot alone", Error(joint) / snapshotError, 0, 0.95);
        Expect.Between("error over that of the survey alone", Error(joint) / surveyError, 0, 0.95);
        Expect.Between($"background (± {spread:G2}, truth 4)", level, 4 - 3 * spread, 4 + 3 * spread);
    }
}
