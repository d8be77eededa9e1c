using static Nifty.Tests.Reference;

namespace Nifty.Tests.Operators;

public class ProductTests
{
    [TestCase(2, 3, 4, 5)]
    [TestCase(1, 3, 1, 2)]
    [TestCase(9000, 3)]
    [TestCase(3, 9000)]
    [TestCase(70, 1100)]
    public void A_broadcast_repeats_along_any_factors(params int[] sizes)
    {
        var product = Domain.Product(sizes.Select(size => new Unstructured(size)));
        for (var subset = 0; subset < 1 << sizes.Length; subset++)
        {
            int[] kept = [.. Enumerable.Range(0, sizes.Length).Where(factor => (subset >> factor & 1) == 1)];
            var strides = Array.ConvertAll(kept, factor => product.BatchAround(factor).Inner);
            var op = new Broadcast(product, kept);
            var x = new RandomSource(subset).Normal(op.Domain);
            int Source(int index)
            {
                var source = 0;
                for (var at = 0; at < kept.Length; at++)
                {
                    source = source * sizes[kept[at]] + index / strides[at] % sizes[kept[at]];
                }

                return source;
            }

            AssertClose(op * x, Field.From(product, index => x[Source(index)]), 0);
            AssertConsistent(op);
            AssertSameBitsOnAnyThreads(() => op.Adjoint * new RandomSource(1).Normal(product));
        }
    }

    [Test]
    public void A_lifted_broadcast_is_a_Kronecker_product()
    {
        var (two, three) = (new Unstructured(2), new Unstructured(3));
        var op = new Broadcast(two * three, 1);
        AssertClose(op.On(two * three * two, 1).Matrix(), Eye(2).KroneckerProduct(op.Matrix()).KroneckerProduct(Eye(2)));
    }

    [Test]
    public void Integrals_weigh_with_volumes()
    {
        var x = new RandomSource(1).Normal(RegularGrid.Open([4], 0.5) * new Uneven() * RegularGrid.Open([2, 3], 3));
        Assert.That((Contraction.Integral(x.Domain, 0, 1, 2) * x)[0], Is.EqualTo(x.Integrate()).Within(1e-11));
        Assert.That((Contraction.Integral(x.Domain, 1) * x).Integrate(), Is.EqualTo(x.Integrate()).Within(1e-11));
        Assert.That((Contraction.Sum(x.Domain, 0, 2) * x).Sum(), Is.EqualTo(x.Sum()).Within(1e-11));
    }

    [TestCase(1, 0)]
    [TestCase(0, 0)]
    [TestCase(2)]
    [TestCase(-1)]
    public void Factors_must_rise_and_exist(params int[] factors) => Assert.That(
        () => Contraction.Sum(new Unstructured(2) * new Unstructured(3), factors),
        Throws.ArgumentException.With.Message.Contains("rise"));

    private sealed class Uneven() : Domain(3)
    {
        public override double CellVolume(int index) => index + 1;
    }
}
