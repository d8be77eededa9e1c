using D4po.Minimizers;
using D4po.Model;
using Nifty;
using Nifty.Operators;
using static Nifty.Pointwise;

namespace Examples;

/// <summary>D4PO from its energies: parts a strip of sky into diffuse flux of unknown spectrum and point sources.</summary>
internal static class ByHand
{
    public static void Run()
    {
        var random = new RandomSource(seed: 1);
        var sky = RegularGrid.Periodic([256], step: 1.0 / 256);
        var response = 50 * new Convolution(sky, PointSpread.Gaussian(2));

        static double TruePower(double k) => 60 / Math.Pow(25 + k * k, 2);
        var trueDiffuse = new ProductCovariance(sky, TruePower).Sample(random).Exp();
        var truePoints = new Field(sky) { [30] = 60, [105] = 25, [200] = 40 };
        var counts = random.Poisson(response * (trueDiffuse + truePoints));

        // The unknowns: the modes s of the log diffuse flux, their log power τ in each band, and a log flux u in each cell.
        var (s, u) = (Operator.Variable("s", sky.Harmonic), Operator.Variable("u", sky));
        var bands = PowerBands.Logarithmic(sky.Harmonic, 10);
        var power = new BandProjection(bands).Adjoint * Exp(LinearOperator.Identity(bands));
        var (diffuse, points) = (Exp(sky.Synthesis * s), Exp(u));

        var likelihood = Likelihoods.Poisson(counts).Of(response * (diffuse + points));
        var pointPrior = Hyperpriors.InverseGamma(sky, alpha: 1.5, q: 1e-4).Of(u);
        var hyperprior = Hyperpriors.InverseGamma(bands, alpha: 1, q: 1e-12) + Hyperpriors.Smoothness(bands, sigma: 1);

        // The energy has many minima in u, so sources start on where the counts stand out, and off elsewhere.
        var typical = counts.Mean();
        var position = Field.Join(("s", new Field(sky.Harmonic)), ("u", counts.Map(count => count > 3 * typical ? 2 : -9)));
        var tau = bands.Evaluate(k => Math.Pow(1 + k, -3)).Log();
        var (newton, change) = (new NewtonCg { EnergyTolerance = 1e-3 }, double.PositiveInfinity);
        for (var round = 0; round < 100 && change > 0.02; round++)
        {
            // The fields go to their mode under the present spectrum.
            var whitened = new DiagonalOperator(1 / power.Apply(tau).Sqrt()) * s;
            var posterior = likelihood + pointPrior + new StandardNormal(sky.Harmonic).Of(whitened);
            position = newton.Minimize(posterior, position).Position;

            // The spectrum fits the squared modes, averaged over their uncertainty. Equal draws in each round let it settle.
            var (covariance, draws) = (posterior.At(position).Metric.InverseBy(new() { Tolerance = 1e-3 }), random.Fork(0));
            var scatter = new PosteriorSamples(Enumerable.Range(0, 4).Select(_ => covariance.Sample(draws)["s"]));
            var squares = position["s"] * position["s"] + scatter.Map(mode => mode * mode).Mean();
            var next = newton.Minimize(Likelihoods.InverseGamma(squares / 2).Of(power) + hyperprior, tau).Position;
            (tau, change) = (next, (next - tau).Norm() / Math.Sqrt(bands.Size));
        }

        double Error(Operator flux, Field truth) =>
            (flux.Apply(new Field(flux.Domain).TakeParts(position)) - truth).Norm() / truth.Norm();
        var misses = (tau - bands.Evaluate(TruePower).Log()).Map(Math.Abs);
        Expect.That("the spectrum has settled", change <= 0.02);
        Expect.Between("relative error of the diffuse flux", Error(diffuse, trueDiffuse), 0, 0.1);
        Expect.Between("relative error of the point sources", Error(points, truePoints), 0, 0.1);
        Expect.Between("worst factor in the power, for k from 4 to 40", Math.Exp(misses.ToArray()[3..9].Max()), 1, 4);
    }
}
