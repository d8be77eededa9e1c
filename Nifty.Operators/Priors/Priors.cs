using System.Runtime.CompilerServices;
using MathNet.Numerics;

namespace Nifty.Operators;

/// <summary>
/// Rising functions that turn a standard normal value into one of another distribution, far into both tails. Apply one to a
/// variable with <see cref="PointwiseFunction.Of"/>, and give that variable a <see cref="StandardNormal"/> energy.
/// </summary>
public static class Priors
{
    /// <summary>A Gaussian.</summary>
    public static PointwiseFunction Normal(double mean, double deviation)
    {
        RequireFinite(mean);
        RequirePositive(deviation);
        return new(nameof(Normal), white => mean + deviation * white, _ => deviation);
    }

    /// <summary>A positive value whose logarithm is Gaussian. The mean and deviation are those of the value itself.</summary>
    public static PointwiseFunction LogNormal(double mean, double deviation)
    {
        RequirePositive(mean);
        RequirePositive(deviation);
        var width = Math.Sqrt(Pointwise.LogOnePlus(deviation / mean * (deviation / mean)));
        var centre = Math.Log(mean) - width * width / 2;
        return Pairwise(nameof(LogNormal), white => Exponential(centre + width * white, width));
    }

    /// <summary>Equally likely between two bounds.</summary>
    public static PointwiseFunction Uniform(double low, double high)
    {
        RequireFinite(low);
        RequirePositive(high - low);
        return Pairwise(nameof(Uniform), white =>
        {
            var fromBound = (high - low) * SpecialFunctions.Erfc(Math.Abs(white) / Constants.Sqrt2) / 2;
            return (white < 0 ? low + fromBound : high - fromBound, (high - low) * Math.Exp(Tails.LogNormalDensity(white)));
        });
    }

    /// <summary>The density exp(−|x − centre| / scale) / (2 scale).</summary>
    public static PointwiseFunction Laplace(double centre, double scale)
    {
        RequireFinite(centre);
        RequirePositive(scale);
        return Pairwise(nameof(Laplace), white =>
        {
            var logTail = Tails.LogNormalTail(white);
            return (centre + scale * Math.CopySign(logTail + Constants.Ln2, white),
                scale * Math.Exp(Tails.LogNormalDensity(white) - logTail));
        });
    }

    /// <summary>The density ∝ x^(shape − 1) exp(−x / scale), with the mean shape · scale.</summary>
    public static PointwiseFunction Gamma(double shape, double scale) => PowerOfGamma(nameof(Gamma), shape, scale, power: 1);

    /// <summary>
    /// The density ∝ x^(−shape − 1) exp(−scale / x): a power law above a cut-off, as for the fluxes of point sources.
    /// </summary>
    public static PointwiseFunction InverseGamma(double shape, double scale) =>
        PowerOfGamma(nameof(InverseGamma), shape, scale, power: -1);

    /// <summary>The density ∝ x^(a − 1) (1 − x)^(b − 1) between 0 and 1.</summary>
    public static PointwiseFunction Beta(double a, double b)
    {
        RequirePositive(a);
        RequirePositive(b);
        var logits = new QuantileTable(logit => Tails.OfBeta(a, b, logit), mode: Math.Log(a / b));
        return Pairwise(nameof(Beta), white =>
        {
            var (logit, slope) = logits.At(white);
            var value = Pointwise.Logistic(logit);
            return (value, slope * value * Pointwise.Logistic(-logit));
        });
    }

    internal static void RequirePositive(double value, [CallerArgumentExpression(nameof(value))] string name = "")
    {
        if (!(value > 0) || double.IsInfinity(value))
        {
            throw new ArgumentOutOfRangeException(name, value, $"{name} must be finite and positive.");
        }
    }

    internal static void RequireFinite(double value, [CallerArgumentExpression(nameof(value))] string name = "")
    {
        if (!double.IsFinite(value))
        {
            throw new ArgumentOutOfRangeException(name, value, $"{name} must be finite.");
        }
    }

    private static PointwiseFunction PowerOfGamma(string name, double shape, double scale, double power)
    {
        RequirePositive(shape);
        RequirePositive(scale);
        var (logs, logScale) = (new QuantileTable(log => Tails.OfGamma(shape, log), mode: Math.Log(shape)), Math.Log(scale));
        return Pairwise(name, white =>
        {
            var (log, slope) = logs.At(power * white);
            return Exponential(logScale + power * log, slope);
        });
    }

    private static (double Value, double Slope) Exponential(double log, double slope)
    {
        var value = Math.Exp(log);
        return (value, slope * value);
    }

    private static PointwiseFunction Pairwise(string name, Func<double, (double Value, double Slope)> function) =>
        new(name, (white, values, slopes) =>
        {
            for (var index = 0; index < white.Length; index++)
            {
                (values[index], slopes[index]) = function(white[index]);
            }
        });
}
