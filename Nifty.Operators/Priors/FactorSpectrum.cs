using static Nifty.Pointwise;

namespace Nifty.Operators;

/// <summary>The spectrum on one factor of a <see cref="CorrelatedField"/>, scaled so that its zero mode has variance 1.</summary>
internal sealed class FactorSpectrum
{
    public FactorSpectrum(string name, Domain factor, SpectrumModel model, bool onProduct)
    {
        var modes = ProductCovariance.ModesOf(factor);
        modes.Require(model.Bands?.Harmonic ?? modes, $"use these bands on {factor}");
        Bands = model.Bands ?? PowerBands.Natural(modes);
        var counts = PowerSpectrum.ModeCounts(Bands);
        var powerPerVariance = (factor.Volume / counts).Log();
        if (Bands.Centres[^1] == 0)
        {
            (Varying, LogPower) = (Operator.Constant(new(Domain.Scalar)), Operator.Constant(powerPerVariance));
            return;
        }

        var variation = (onProduct ? model.Variation : 1).LogNormal($"{name}.variation");
        var cut = new Slice(Bands, Constant..);
        var aboveZero = LinearOperator.Relabel(cut.Target, new Unstructured(cut.Target.Size)) * cut;
        var logShares = Softmax.LogOf(model.LogPower(name, aboveZero * Bands.Evaluate(k => k)) + (aboveZero * counts).Log());
        Varying = Pow(variation, 2);
        LogPower = aboveZero.Adjoint * (logShares + new Broadcast(aboveZero.Target) * Log(Varying)) + powerPerVariance;
    }

    public PowerBands Bands { get; }

    /// <summary>ln P on the bands.</summary>
    public Operator LogPower { get; }

    /// <summary>The variance of all modes above zero together.</summary>
    public Operator Varying { get; }

    /// <summary>The variance of the zero mode: 1, unless the space has none.</summary>
    public int Constant => Bands.Centres[0] == 0 ? 1 : 0;

    /// <summary>1 for the modes of length zero, and 0 for the others.</summary>
    public Field IsConstant => new Field(Bands.Harmonic, Bands.Harmonic.ModeLengths).Map(k => k == 0 ? 1 : 0);
}
