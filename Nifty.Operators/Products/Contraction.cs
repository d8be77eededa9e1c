namespace Nifty.Operators;

/// <summary>Operators that remove factors of a product. Removing all of them leaves <see cref="Domain.Scalar"/>.</summary>
public static class Contraction
{
    /// <summary>
    /// The plain sum over the listed factors, rising: y(a) = Σ_b x(a, b). Its adjoint is a <see cref="Broadcast"/>.
    /// </summary>
    public static LinearOperator Sum(Domain product, params int[] summedFactors)
    {
        Broadcast.Pick(product, summedFactors);
        return new Broadcast(product, [.. Enumerable.Range(0, product.Factors.Count).Except(summedFactors)]).Adjoint;
    }

    /// <summary>The integral over the listed factors, rising: y(a) = Σ_b volume(b) x(a, b).</summary>
    public static LinearOperator Integral(Domain product, params int[] summedFactors)
    {
        var integral = Sum(product, summedFactors);
        var scale = 1.0;
        foreach (var factor in summedFactors)
        {
            var volumes = Field.From(product.Factors[factor], product.Factors[factor].CellVolume);
            if (volumes.Size > 0 && volumes.Min() == volumes.Max())
            {
                scale *= volumes[0];
            }
            else
            {
                integral *= new DiagonalOperator(volumes).On(product, factor);
            }
        }

        return scale * integral;
    }
}
