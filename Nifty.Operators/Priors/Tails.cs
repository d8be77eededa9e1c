using MathNet.Numerics;

namespace Nifty.Operators;

/// <summary>
/// A distribution at one point, in logarithms so that nothing underflows: the mass below, the mass above, the density.
/// </summary>
internal readonly record struct Tails(double LogBelow, double LogAbove, double LogDensity)
{
    private const double Precision = 1e-15;

    public static double LogNormalDensity(double x) => -x * x / 2 - Constants.LogSqrt2Pi;

    /// <summary>The logarithm of the standard normal mass beyond |x|.</summary>
    public static double LogNormalTail(double x) => Math.Abs(x) > 30
        ? OfGamma(0.5, Math.Log(x * x / 2)).LogAbove - Constants.Ln2
        : Math.Log(SpecialFunctions.Erfc(Math.Abs(x) / Constants.Sqrt2) / 2);

    /// <summary>The distribution of ln x for a gamma-distributed x of unit scale.</summary>
    public static Tails OfGamma(double shape, double logX)
    {
        var x = Math.Exp(logX);
        var logDensity = shape * logX - x - SpecialFunctions.GammaLn(shape);
        if (x > shape + 1)
        {
            var fraction = ContinuedFraction(x + 1 - shape, n => (n * (shape - n), x + 2 * n + 1 - shape));
            return FromBelow(logDensity - Math.Log(fraction), logDensity).Mirrored();
        }

        var (term, sum) = (1 / shape, 0.0);
        for (var n = 1; term > Precision * sum; n++)
        {
            sum += term;
            term *= x / (shape + n);
        }

        return FromBelow(logDensity + Math.Log(sum), logDensity);
    }

    /// <summary>The distribution of ln(x / (1 − x)) for a beta-distributed x.</summary>
    public static Tails OfBeta(double a, double b, double logit)
    {
        if (logit > Math.Log(a + 1) - Math.Log(b + 1))
        {
            return OfBeta(b, a, -logit).Mirrored();
        }

        var x = Pointwise.Logistic(logit);
        var logDensity = a * logit - (a + b) * Pointwise.LogOnePlus(Math.Exp(logit)) - SpecialFunctions.BetaLn(a, b);
        var fraction = ContinuedFraction(1, n =>
        {
            double m = n / 2;
            return (x * (n % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m)) / ((a + n - 1) * (a + n)), 1);
        });
        return FromBelow(logDensity - Math.Log(a * fraction), logDensity);
    }

    private static Tails FromBelow(double logBelow, double logDensity) =>
        new(logBelow, Pointwise.LogOnePlus(-Math.Exp(logBelow)), logDensity);

    /// <summary>
    /// first + a₁ / (b₁ + a₂ / (b₂ + …)), from the ratios of successive numerators and denominators (Lentz's method).
    /// </summary>
    private static double ContinuedFraction(double first, Func<int, (double A, double B)> term)
    {
        var (value, numerators, denominators, change) = (first, first, double.PositiveInfinity, 0.0);
        for (var n = 1; Math.Abs(change - 1) > Precision; n++)
        {
            var (a, b) = term(n);
            (numerators, denominators) = (b + a / numerators, b + a / denominators);
            change = numerators / denominators;
            value *= change;
        }

        return value;
    }

    private Tails Mirrored() => new(LogAbove, LogBelow, LogDensity);
}
