using System.Numerics.Tensors;

namespace Nifty.Operators;

/// <summary>Λ − Σ d + d ln(λ / d), for the rates λ at some events and their expected number Λ, which is the last input.</summary>
internal sealed class EventEnergy : Energy
{
    private readonly Field counts;
    private readonly double constant;

    public EventEnergy(Field counts) : base(new Unstructured(counts.Size + 1))
    {
        this.counts = counts.Size == 0 || (counts.Min() > 0 && double.IsFinite(counts.Sum())) ? counts.Copy()
            : throw new ArgumentException("Each event needs a count above zero; leave out those without.", nameof(counts));
        constant = counts.Dot(counts.Log() - 1);
    }

    protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
    {
        var rates = position.View(counts.Domain, 0);
        var value = constant + position[counts.Size] -
            Workers.Sum(rates.Size, (first, end) => Kernels.SumOfLogs(rates.Values[first..end], counts.Values[first..end]));
        return new(
            double.IsNaN(value) ? double.PositiveInfinity : value,
            gradient => Write(gradient, last: 1, (rate, count, slope) =>
            {
                TensorPrimitives.Divide(count, rate, slope);
                TensorPrimitives.Negate(slope, slope);
            }),
            () => new DiagonalOperator(Write(workspace.Borrow(Domain), last: 0, (rate, count, curvature) =>
            {
                TensorPrimitives.Divide(count, rate, curvature);
                TensorPrimitives.Divide(curvature, rate, curvature);
            })));

        Field Write(Field output, double last, Action<ReadOnlySpan<double>, ReadOnlySpan<double>, Span<double>> term)
        {
            Kernels.Apply(rates, counts, output.View(counts.Domain, 0), (rate, count, result) => term(rate, count, result));
            output[counts.Size] = last;
            return output;
        }
    }
}
