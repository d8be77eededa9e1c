namespace Nifty.Operators;

/// <summary>
/// Estimates the diagonal and trace of an operator that can only be applied, as the mean of ξ · A ξ over fields ξ of random
/// signs. With at least as many probes as the operator has columns, unit fields give the exact answer instead.
/// </summary>
public static class Probing
{
    /// <summary>The diagonal, and the standard error of each of its values.</summary>
    public static (Field Value, Field Error) Diagonal(LinearOperator op, int probes, RandomSource random) =>
        Average(op, probes, random, LinearOperator.Identity(op.Domain));

    /// <summary>The trace, and its standard error.</summary>
    public static (double Value, double Error) Trace(LinearOperator op, int probes, RandomSource random)
    {
        var (value, error) = Average(op, probes, random, new Broadcast(op.Domain).Adjoint);
        return (value[0], error[0]);
    }

    private static (Field Value, Field Error) Average(LinearOperator op, int probes, RandomSource random, LinearOperator summary)
    {
        op.Domain.Require(op.Target, $"probe {op.Name}");
        ArgumentOutOfRangeException.ThrowIfLessThan(probes, 2);
        var (mean, squares) = (new Field(summary.Target), new Field(summary.Target));
        if (probes >= op.Domain.Size)
        {
            return (summary * Field.From(op.Domain, index => (op * new Field(op.Domain) { [index] = 1 })[index]), squares);
        }

        using var workspace = new Workspace();
        var (product, change) = (workspace.Borrow(op.Target), workspace.Borrow(summary.Target));
        for (var count = 1.0; count <= probes; count++)
        {
            // Welford's update of the mean and of the sum of squared deviations.
            var signs = random.Signs(op.Domain);
            summary.Apply(Kernels.Multiply(signs, op.Apply(signs, product), product), change);
            Kernels.AddScaled(mean, 1 / count, Kernels.AddScaled(change, -1, mean, change), mean);
            Kernels.AddScaled(squares, 1 - 1 / count, Kernels.Multiply(change, change, change), squares);
        }

        return (mean, (squares / (probes * (probes - 1.0))).Sqrt());
    }
}
