namespace Nifty.Operators;

/// <summary>The harmonic basis of a product of domains. Factors that are no <see cref="Space"/> are left alone.</summary>
public static class Harmonics
{
    /// <summary>The product with each space replaced by its modes.</summary>
    public static Domain PartnerOf(Domain product) =>
        Domain.Product(product.Factors.Select(factor => (factor as Space)?.Harmonic ?? factor));

    /// <summary>
    /// From coefficients on <see cref="PartnerOf"/> to values: each space's <see cref="Space.Synthesis"/> on its factor.
    /// </summary>
    public static LinearOperator Synthesis(Domain product)
    {
        var chain = LinearOperator.Identity(PartnerOf(product));
        for (var factor = 0; factor < product.Factors.Count; factor++)
        {
            if (product.Factors[factor] is Space space)
            {
                chain = space.Synthesis.On(chain.Target, factor) * chain;
            }
        }

        return chain;
    }
}
