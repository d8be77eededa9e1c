using MathNet.Numerics.LinearAlgebra;

namespace D4po.Tests.Inference;

/// <summary>A small problem with given spectra, against linear algebra on dense matrices in position space.</summary>
public class DenseAgreementTests
{
    private const int Cells = 24;

    private static readonly Axis X = new("x", RegularGrid.Periodic([Cells], 1.0 / Cells));
    private static readonly PhotonModel Model = Toy.Seeing(
        Field.From(X.Space, cell => Math.Exp(Math.Sin(cell / 3.0))), 200, 3,
        new CorrelatedComponent("s", X)
        {
            Mean = 0,
            Spectra = new Dictionary<string, Spectrum> { ["x"] = Spectrum.Given(Power) },
        });

    [Test]
    public void The_mode_and_its_error_bars_are_those_of_dense_newton_steps()
    {
        var (mode, covariance, _) = Dense();
        var result = Reconstruction.Run(Model, new() { Method = Method.D4po, KeptSamples = 600 });

        Assert.That(result.Diagnostics.Converged);
        Assert.That(Toy.Error(result["s"].Mean, mode.Exp()), Is.LessThan(2e-3));
        Assert.That(Toy.Error(result["s"].StandardDeviation, mode.Exp() * covariance.Sqrt()), Is.LessThan(0.05));
    }

    [TestCase(Method.Langevin)]
    [TestCase(Method.Nuts)]
    [TestCase(Method.Mgvi)]
    [TestCase(Method.GeoVi)]
    [TestCase(Method.Gibbs)]
    public void Every_method_finds_the_nearly_gaussian_posterior(Method method)
    {
        var (mode, covariance, _) = Dense();
        var result = Reconstruction.Run(Model, new() { Method = method, KeptSamples = 300 });

        Assert.That(Toy.Error(result["s"].Mean, mode.Exp()), Is.LessThan(0.012));
        Assert.That(Toy.Error(result["s"].StandardDeviation, mode.Exp() * covariance.Sqrt()), Is.LessThan(0.1));
    }

    [Test]
    public void The_three_minimisers_reach_the_dense_mode()
    {
        var posterior = Posterior.Of(Model);
        Minimizer[] all = [new NewtonCg(), new Lbfgs(), new SteepestDescent { MaxIterations = 100_000, EnergyTolerance = 1e-11 }];
        foreach (var minimizer in all)
        {
            var fit = minimizer.Minimize(posterior.Energy, posterior.Start());
            Assert.That(fit.Converged, minimizer.GetType().Name);
            Assert.That(
                Toy.Error(posterior.Flux("s", fit.Position), Dense().Mode.Exp()), Is.LessThan(1e-4), minimizer.GetType().Name);
        }
    }

    [Test]
    public void The_evidence_bound_is_the_laplace_evidence()
    {
        var result = Reconstruction.Run(Model, new() { Method = Method.D4po, Evidence = true });

        Assert.That(result.Diagnostics.EvidenceBound.Value.Value, Is.EqualTo(Dense().LogEvidence).Within(2.5));
    }

    private static double Power(double k) => 0.3 / Math.Pow(1 + k * k / 4, 2);

    private static (Field Mode, Field Variance, double LogEvidence) Dense()
    {
        var observation = Model.Observations[0];
        var response = Matrix<double>.Build.DenseOfArray(observation.Responses["s"].ToDense());
        var counts = Vector<double>.Build.Dense(observation.Counts.ToArray());
        var prior = Matrix<double>.Build.Dense(Cells, Cells, (i, j) =>
            Enumerable.Range(-Cells / 2, Cells).Sum(k => Power(Math.Abs(k)) * Math.Cos(2 * Math.PI * k * (i - j) / Cells)));
        var (s, metric, expected) = (Vector<double>.Build.Dense(Cells), prior, counts);
        for (var step = 0; step < 60; step++)
        {
            var jacobian = response * Matrix<double>.Build.DenseOfDiagonalVector(s.PointwiseExp());
            expected = jacobian.RowSums();
            metric = jacobian.Transpose() * Matrix<double>.Build.DenseOfDiagonalVector(1 / expected) * jacobian + prior.Inverse();
            s -= 0.5 * metric.Solve(jacobian.Transpose() * (1 - counts.PointwiseDivide(expected)) + prior.Solve(s));
        }

        var logLikelihood = counts.Zip(expected, (count, mean) =>
            MathNet.Numerics.Distributions.Poisson.PMFLn(mean, (int)count)).Sum();
        var logEvidence = logLikelihood - s * prior.Solve(s) / 2 - Math.Log((metric * prior).Determinant()) / 2;
        return (new Field(X.Space, s.ToArray()), new Field(X.Space, metric.Inverse().Diagonal().ToArray()), logEvidence);
    }
}
