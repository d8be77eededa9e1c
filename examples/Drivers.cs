using D4po.Minimizers;
using Nifty;
using Nifty.Operators;
using static Nifty.Pointwise;

namespace Examples;

/// <summary>Measures a half-life from a few counts by each driver in turn, and asks whether the source decays at all.</summary>
internal static class Drivers
{
    public static void Run()
    {
        var random = new RandomSource(seed: 1);
        var time = Field.From(new Unstructured(30), bin => bin / 10.0);
        var counts = random.Poisson(12 * (-time).Exp());

        var everyBin = new DenseMatrix(Domain.Scalar, time.Domain, Field.Constant(time.Domain, 1).Values);
        var steady = everyBin * (10 * Exp(Operator.Variable("brightness", Domain.Scalar)));
        var decaying = steady.Times(Exp(-time * (everyBin * Exp(Operator.Variable("rate", Domain.Scalar)))));
        Energy Posterior(Operator model) => Likelihoods.Poisson(counts).Of(model) + new StandardNormal(model.Domain);
        static double HalfLife(Field position) => Math.Log(2) / Math.Exp(position["rate"][0]);

        var posterior = Posterior(decaying);
        var fit = new NewtonCg { EnergyTolerance = 1e-6 }.Minimize(posterior, new Field(posterior.Domain));

        var geovi = new GeoVi { SamplePairs = 100 }.Run(posterior, fit.Position, random);
        var (halfLife, spread) = (geovi.Samples.Mean(HalfLife), geovi.Samples.StandardDeviation(HalfLife));

        var nuts = new Nuts { Chains = 4, Warmup = 200, Draws = 300 }.Run(posterior, geovi.Samples, random);
        var upperLimit = nuts.Samples.Quantile(HalfLife, 0.95);
        var independentDraws = ChainDiagnostics.EffectiveSampleSize(nuts.Trace(HalfLife));

        var rival = Posterior(steady);
        var rivalSamples = new GeoVi().Run(rival, new Field(rival.Domain), random).Samples;
        var logOdds = Evidence.LowerBound(posterior, geovi.Samples, new LogDeterminant(), random).Value
            - Evidence.LowerBound(rival, rivalSamples, new LogDeterminant(), random).Value;

        Expect.That("all converged", fit.Converged && geovi.Converged && nuts.Converged);
        Expect.Between("half-life by geoVI (truth 0.693)", halfLife, Math.Log(2) - 3 * spread, Math.Log(2) + 3 * spread);
        Expect.Between("half-life by NUTS", nuts.Samples.Mean(HalfLife), halfLife - spread / 4, halfLife + spread / 4);
        Expect.Between("spread by NUTS over that by geoVI", nuts.Samples.StandardDeviation(HalfLife) / spread, 0.8, 1.25);
        Expect.Between("95 % upper limit", upperLimit, halfLife + spread, halfLife + 3 * spread);
        Expect.Between("effective sample size", independentDraws, 100, double.PositiveInfinity);
        Expect.Between("log odds of decay against a steady source", logOdds, 10, double.PositiveInfinity);
    }
}
