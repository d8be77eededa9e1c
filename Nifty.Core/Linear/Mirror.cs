namespace Nifty;

/// <summary>A product of operators read as c · A† M A.</summary>
/// <param name="Half">The steps of A, in the order they are applied.</param>
/// <param name="Middle">M; null for the identity.</param>
/// <param name="Scale">c.</param>
internal sealed record Mirror(LinearOperator[] Half, LinearOperator? Middle, double Scale)
{
    public Structure Structure =>
        (Middle?.Structure ?? Structure.Positive) & (Scale >= 0 ? Structure.Positive : Structure.SelfAdjoint);

    public static Mirror? Find(LinearOperator[] product)
    {
        LinearOperator[] steps = [.. product.Where(step => step is not ScalingOperator)];
        var half = steps.Length / 2;
        if (!Enumerable.Range(0, half).All(index => Reflects(steps[index], steps[^(index + 1)])))
        {
            return null;
        }

        var scale = product.OfType<ScalingOperator>().Aggregate(1.0, (total, step) => total * step.Factor);
        return new(steps[..half], steps.Length % 2 == 1 ? steps[half] : null, scale);
    }

    /// <summary>Whether one operator is known to be the adjoint of the other.</summary>
    public static bool Reflects(LinearOperator first, LinearOperator last) => (first, last) switch
    {
        (DiagonalOperator a, DiagonalOperator b) => a == b || a.Diagonal.Values.SequenceEqual(b.Diagonal.Values),
        _ when first.Adjoint == last || last.Adjoint == first => true,
        (LiftedOperator lifted, _) => lifted.SameLine(last) is { } line && Reflects(lifted.Line, line),
        (_, LiftedOperator) => Reflects(last, first),
        _ => false,
    };
}
