using MathNet.Numerics.LinearAlgebra;
using static Nifty.Pointwise;

namespace D4po.Minimizers.Tests;

/// <summary>d = R x + n with Gaussian noise and a Gaussian prior that is not white, solved by dense algebra.</summary>
internal sealed class LinearProblem
{
    public LinearProblem(int size, int measurements)
    {
        var random = new RandomSource(size);
        var (signal, data) = (new Unstructured(size), random.Normal(new Unstructured(measurements)));
        var response = Matrix<double>.Build.Dense(measurements, size, (_, _) => random.NextNormal());
        var prior = Field.From(signal, index => 0.5 + index % 3);
        var instrument = new DenseMatrix(signal, data.Domain, response.ToRowMajorArray());
        Energy = Likelihoods.Gaussian(data, new ScalingOperator(data.Domain, 4)).Of(instrument)
            + Likelihoods.Gaussian(new Field(signal), new DiagonalOperator(prior));

        Precision = 4 * response.TransposeThisAndMultiply(response) + Matrix<double>.Build.DenseOfDiagonalArray(prior.ToArray());
        Mean = new(signal, Precision.Solve(4 * response.Transpose() * Vector<double>.Build.Dense(data.ToArray())).ToArray());
    }

    public Energy Energy { get; }

    public Matrix<double> Precision { get; }

    public Field Mean { get; }

    public Field Start => new(Energy.Domain);

    public double LogDeterminant => Precision.Cholesky().DeterminantLn;

    public double LogEvidence => -Energy.At(Mean).Value - LogDeterminant / 2;

    /// <summary>L with L L† equal to the posterior covariance.</summary>
    public LinearOperator Root =>
        new DenseMatrix(Mean.Domain, Mean.Domain, Precision.Inverse().Cholesky().Factor.ToRowMajorArray());

    /// <summary>Whitened by the exact posterior, the samples must have the mean 0 and the covariance 1.</summary>
    public void AssertPosterior(PosteriorSamples samples, double meanTolerance, double covarianceTolerance)
    {
        var whiten = Root.Inverse;
        var white = samples.Map(sample => whiten * (sample - Mean));
        var covariance = white.Map(sample => Field.Outer(sample, sample)).Mean();
        var identity = Matrix<double>.Build.DenseIdentity(Mean.Size).ToRowMajorArray();

        Assert.That(white.Mean().ToArray(), Is.All.EqualTo(0).Within(meanTolerance));
        Assert.That(covariance.ToArray(), Is.EqualTo(identity).Within(covarianceTolerance));
    }
}

/// <summary>y − eˣ = 0 ± 0.3 with standard normal priors: a bent ridge, solved by quadrature.</summary>
internal static class CurvedProblem
{
    private const double Spacing = 0.1;

    private static readonly Operator X = Operator.Variable("x", Domain.Scalar);
    private static readonly Operator Ridge = Operator.Variable("y", Domain.Scalar) - Exp(X);
    private static readonly Func<Field, double>[] Quantities = [p => p[0], p => p[1], p => p[1] - Math.Exp(p[0])];

    public static Energy Energy { get; } =
        new StandardNormal(Domain.Scalar).Of(1 / 0.3 * Ridge) + new StandardNormal(Ridge.Domain);

    public static Field Start => new(Energy.Domain);

    public static double LogEvidence => Math.Log(Integrate(_ => 1) * Spacing * Spacing / (2 * Math.PI));

    /// <summary>The root mean square error of the means and spreads of x, y and y − eˣ, in units of the true spreads.</summary>
    public static double Error(PosteriorSamples samples) => Math.Sqrt(Quantities.Average(quantity =>
    {
        var mean = Integrate(quantity) / Integrate(_ => 1);
        var spread = Math.Sqrt(Integrate(point => Math.Pow(quantity(point) - mean, 2)) / Integrate(_ => 1));
        var miss = double.Hypot(samples.Mean(quantity) - mean, samples.StandardDeviation(quantity) - spread) / spread;
        return miss * miss / 2;
    }));

    private static double Integrate(Func<Field, double> quantity)
    {
        var (point, axis) = (Start, Enumerable.Range(-60, 121).Select(index => index * Spacing).ToArray());
        return axis.Sum(x => axis.Sum(y =>
        {
            (point[0], point[1]) = (x, y);
            return quantity(point) * Math.Exp(-(x * x + y * y + Math.Pow((y - Math.Exp(x)) / 0.3, 2)) / 2);
        }));
    }
}

internal static class PoissonProblem
{
    /// <summary>Counts of a log-normal flux, exposure × exp(spread × ξ), with a standard normal prior on ξ.</summary>
    public static Energy Create(int size, double spread = 1, double exposure = 10)
    {
        var (random, pixels) = (new RandomSource(5), new Unstructured(size));
        var flux = exposure * Exp(new ScalingOperator(pixels, spread));
        return Likelihoods.Poisson(random.Poisson(flux.Apply(random.Normal(pixels)))).Of(flux) + new StandardNormal(pixels);
    }
}

internal sealed class Listener<T>(Action<T> listen) : IProgress<T>
{
    public void Report(T value) => listen(value);
}
