using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>
/// The Fourier integral of a <see cref="ComplexField"/> over regular grids: F(k) = ΔV Σₓ f(x) exp(−2πi k·x), with the adjoint
/// f(x) = ΔV Σₖ F(k) exp(+2πi k·x). The origin is the first cell, and the modes are in the order of <see cref="Fft.Forward"/>.
/// </summary>
/// <remarks>
/// In the target, each transformed grid becomes its harmonic partner; an open grid is taken as periodic for that.
/// </remarks>
public sealed class FourierTransform : LinearOperator
{
    private readonly int[] shape;
    private readonly int[] axes;
    private readonly double cellVolume = 1;

    /// <summary>Creates the operator.</summary>
    /// <param name="domain">Where the complex values live.</param>
    /// <param name="factors">
    /// The factors of the domain to transform, each a <see cref="RegularGrid"/>; all, if none is given.
    /// </param>
    public FourierTransform(Domain domain, params int[] factors)
        : base(ComplexField.PartsOf(domain), ComplexField.PartsOf(Modes(domain, Chosen(domain, factors))))
    {
        shape = [.. domain.Shape];
        axes = [];
        foreach (var factor in Chosen(domain, factors))
        {
            var (first, grid) = (domain.Factors.Take(factor).Sum(slower => slower.Shape.Count), domain.Factors[factor]);
            axes = [.. axes, .. Enumerable.Range(first, grid.Shape.Count)];
            cellVolume *= grid.CellVolume(0);
        }
    }

    /// <inheritdoc/>
    public override LinearOperator Inverse =>
        Adjoint / axes.Aggregate(cellVolume * cellVolume, (product, axis) => product * shape[axis]);

    /// <inheritdoc/>
    protected internal override bool WorksInPlace => true;

    /// <inheritdoc/>
    protected override void Forward(Field input, Field output) =>
        Fft.Run(Engine.Current, TransformKind.Forward, input.Values, output.Values, shape, axes, cellVolume);

    /// <inheritdoc/>
    protected override void Backward(Field input, Field output) =>
        Fft.Run(Engine.Current, TransformKind.Backward, input.Values, output.Values, shape, axes, cellVolume);

    private static int[] Chosen(Domain domain, int[] factors)
    {
        int[] chosen = factors.Length > 0 ? [.. factors.Distinct()] : [.. Enumerable.Range(0, domain.Factors.Count)];
        return chosen.Length > 0 && chosen.All(factor => domain.Factors.ElementAtOrDefault(factor) is RegularGrid)
            ? chosen
            : throw new ArgumentException(
                $"Cannot Fourier transform the factors [{string.Join(", ", chosen)}] of {domain}. "
                + "Name factors that are regular grids, counting from 0.", nameof(factors));
    }

    private static Domain Modes(Domain domain, int[] chosen) => Domain.Product(domain.Factors.Select((factor, index) =>
        factor is RegularGrid grid && chosen.Contains(index)
            ? new RegularGrid([.. grid.Axes.Select(axis => axis with { Periodic = true })]).Harmonic
            : factor));
}
