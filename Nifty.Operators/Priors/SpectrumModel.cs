using static Nifty.Pointwise;

namespace Nifty.Operators;

/// <summary>
/// The shape of the power spectrum along one factor of a <see cref="CorrelatedField"/>, which sets its height.
/// </summary>
public abstract record SpectrumModel
{
    /// <summary>
    /// On a product, how much the field varies along this factor: the deviation of what varies over that of what is constant
    /// along it. A sky that looks much the same at every energy has a small variation along energy. Log-normal.
    /// </summary>
    public Uncertain Variation { get; init; } = (1, 0.5);

    /// <summary>The bands on which the spectrum is constant; by default one for each length that occurs.</summary>
    public PowerBands? Bands { get; init; }

    /// <summary>ln P up to a constant, as an operator on named white inputs.</summary>
    /// <param name="name">What the inputs' names start with.</param>
    /// <param name="k">The band centres above zero, rising; the output lives on their domain.</param>
    protected internal abstract Operator LogPower(string name, Field k);
}

/// <summary>A spectrum of any smooth shape: a power law plus an integrated Wiener process in ln k.</summary>
public sealed record NonparametricSpectrum : SpectrumModel
{
    /// <summary>
    /// The mean of d ln P / d ln k from the lowest to the highest k. The lower, the smoother the field. Gaussian.
    /// </summary>
    public Uncertain Slope { get; init; } = (-4, 1);

    /// <summary>
    /// How much the local slope typically changes while k grows by a factor e; 0 gives a pure power law. Log-normal.
    /// </summary>
    public Uncertain Flexibility { get; init; } = (1, 0.5);

    /// <summary>The process is drawn at the ends of this many equal steps in ln k, and is straight between them.</summary>
    public int Steps { get; init => field = value >= 2 ? value : throw new ArgumentOutOfRangeException(nameof(Steps)); } = 32;

    /// <inheritdoc/>
    protected internal override Operator LogPower(string name, Field k)
    {
        var logK = (k / k[0]).Log();
        var powerLaw = OuterProduct.Of(logK, Domain.Scalar).Of(Slope.Normal($"{name}.slope"));
        if (Flexibility == 0 || k.Size < 3)
        {
            return powerLaw;
        }

        var width = logK.Max() / Steps;
        var knots = new RegularGrid(new GridAxis(Steps + 1, width));
        var process = IntegratedWiener(knots, width);
        var bends = (process * Operator.Variable($"{name}.bends", process.Domain))
            .Times(new Broadcast(knots).Of(Flexibility.LogNormal($"{name}.flexibility")));
        return powerLaw + new Interpolation(knots, [.. logK.ToArray().Select(x => new[] { x + width / 2 })]) * bends;
    }

    /// <summary>
    /// The process at the knots, less the line through its ends. Over a step h the slope changes by √h ξ, and the value by
    /// h times the mean of the slopes at both ends plus √(h³ / 12) η, which is exact.
    /// </summary>
    private DenseMatrix IntegratedWiener(RegularGrid knots, double width)
    {
        double Effect(int knot, int input) =>
            knot <= input / 2 ? 0 : Math.Pow(width, 1.5) * (input % 2 == 0 ? knot - input / 2 - 0.5 : Math.Sqrt(1 / 12.0));

        double[] entries =
        [
            .. from knot in Enumerable.Range(0, knots.Size)
               from input in Enumerable.Range(0, 2 * Steps)
               select Effect(knot, input) - Effect(Steps, input) * knot / Steps,
        ];
        return new(new Unstructured(Steps, 2), knots, entries);
    }
}

/// <summary>
/// P ∝ (1 + (k / knee)²)^(slope / 2). In d dimensions that is the Matérn covariance of smoothness ν = −(slope + d) / 2.
/// </summary>
/// <param name="Knee">
/// The |k| at which the flat spectrum turns into a power law: 1 / (2π · correlation length) on a grid. Log-normal.
/// </param>
public sealed record MaternSpectrum(Uncertain Knee) : SpectrumModel
{
    /// <summary>d ln P / d ln k far above the knee. Gaussian.</summary>
    public Uncertain Slope { get; init; } = (-4, 1);

    /// <inheritdoc/>
    protected internal override Operator LogPower(string name, Field k)
    {
        var spread = new Broadcast(k.Domain);
        var logSquare = 2 * (-spread.Of(Log(Knee.LogNormal($"{name}.knee"))) + k.Log());
        return Softplus(logSquare).Times(spread.Of(0.5 * Slope.Normal($"{name}.slope")));
    }
}
