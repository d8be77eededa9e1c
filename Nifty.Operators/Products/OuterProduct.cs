namespace Nifty.Operators;

/// <summary>Products y(a, b) = u(a) v(b), on the product of the two domains.</summary>
public static class OuterProduct
{
    /// <summary>The linear map v ↦ u ⊗ v for a fixed u.</summary>
    public static LinearOperator Of(Field slower, Domain faster) => AsColumn(slower).On(faster, 0);

    /// <summary>The linear map u ↦ u ⊗ v for a fixed v.</summary>
    public static LinearOperator Of(Domain slower, Field faster) => AsColumn(faster).On(slower, slower.Factors.Count);

    /// <summary>The outer product of two operators' outputs, such as a map and a spectrum.</summary>
    public static Operator Of(Operator slower, Operator faster)
    {
        var (product, split) = (slower.Target * faster.Target, slower.Target.Factors.Count);
        var left = new Broadcast(product, [.. Enumerable.Range(0, split)]);
        var right = new Broadcast(product, [.. Enumerable.Range(split, faster.Target.Factors.Count)]);
        return left.Of(slower).Times(right.Of(faster));
    }

    private static DenseMatrix AsColumn(Field field) => new(Domain.Scalar, field.Domain, field.Values);
}
