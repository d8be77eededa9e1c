using D4po.Minimizers;
using Nifty;
using Nifty.Operators;

namespace Examples;

/// <summary>Recovers a smooth image of known power spectrum from noisy pixels, of which half are missing.</summary>
internal static class WienerFilter
{
    public static void Run()
    {
        var random = new RandomSource(seed: 1);
        var grid = RegularGrid.Periodic([64, 64], step: 1.0 / 64);
        var power = new Field(grid.Harmonic, grid.Harmonic.ModeLengths).Map(k => 5 / Math.Pow(16 + k * k, 2));

        var prior = new DiagonalOperator(power);
        var response = new DiagonalOperator(random.Uniform(grid).Map(Math.Round)) * grid.Synthesis;
        var noise = new ScalingOperator(grid, 0.5 * 0.5);

        var truth = prior.Sample(random);
        var data = response * truth + noise.Sample(random);

        var curvature = response.Adjoint * noise.Inverse * response + prior.Inverse;
        var solver = new ConjugateGradient { Preconditioner = prior, Tolerance = 1e-6 };
        var mean = curvature.Solve(response.Adjoint * noise.Inverse * data, solver);

        var covariance = curvature.InverseBy(solver);
        var samples = new PosteriorSamples(Enumerable.Range(0, 16).Select(_ => mean.Value + covariance.Sample(random)));
        var errorBars = samples.Map(grid.Synthesis).StandardDeviation();

        var error = grid.Synthesis * (mean.Value - truth);
        Expect.That("converged", mean.Converged);
        Expect.Between("relative error", error.Norm() / (grid.Synthesis * truth).Norm(), 0, 0.4);
        Expect.Between("error bars over error", errorBars.Norm() / error.Norm(), 0.85, 1.15);
    }
}
