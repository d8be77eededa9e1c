using static Nifty.Tests.Reference;

namespace Nifty.Tests.Operators;

public class GridOperatorTests
{
    private static readonly RegularGrid Plane = new(new GridAxis(6, 0.5), new GridAxis(4, 2));

    private static readonly Field Ramp = RampOn(Plane, 0, 0);

    [Test]
    public void A_mask_drops_zero_and_NaN()
    {
        var mask = new Mask(new(new Unstructured(4), [1, 0, double.NaN, -2]));
        Assert.That((mask * new Field(mask.Domain, [5, 6, double.NaN, 8])).ToArray(), Is.EqualTo([5.0, 8]));
        AssertConsistent(mask);
        AssertConsistent(new Mask(new(Plane)));
    }

    [Test]
    public void A_slice_cuts_any_box()
    {
        var (random, domain) = (new RandomSource(1), RegularGrid.Periodic([3, 4]) * new Unstructured(1) * new Unstructured(3));
        for (var trial = 0; trial < 200; trial++)
        {
            Range From(int start, int length) => start..(start + 1 + random.NextIndex(length - start));
            var ranges = domain.Shape.Select(n => random.NextIndex(2) == 0 ? From(random.NextIndex(n), n) : 0..n).ToArray();
            var op = new Slice(domain, ranges);
            bool Inside(int axis, int cell) => cell >= ranges[axis].Start.Value && cell < ranges[axis].End.Value;
            var inside = Enumerable.Range(0, 36).Where(
                index => Inside(0, index / 12) && Inside(1, index / 3 % 4) && Inside(3, index % 3));
            Assert.That((op * Field.From(domain, index => index)).ToArray(), Is.EqualTo(inside));
            AssertConsistent(op.On(new Unstructured(2) * domain * new Unstructured(2), 1));
        }
    }

    [Test]
    public void A_cut_axis_is_open()
    {
        var grid = RegularGrid.Periodic([5, 4], 2);
        Assert.That(
            new Slice(grid, 1..^1, ..).Target, Is.EqualTo(new RegularGrid(new GridAxis(3, 2), new GridAxis(4, 2, true))));
        Assert.That(() => new Slice(grid, 1..9, ..), Throws.ArgumentException.With.Message.Contains("1..9"));
        Assert.That(() => new Slice(grid, 1..2), Throws.ArgumentException.With.Message.Contains("2 axes"));
    }

    [Test]
    public void Padding_surrounds_with_zeros()
    {
        var op = new Padding(RegularGrid.Open([2, 2]), RegularGrid.Periodic([3, 4]), 0, 1);
        Assert.That((op * new Field(op.Domain, [1, 2, 3, 4])).ToArray(), Is.EqualTo([0.0, 1, 2, 0, 0, 3, 4, 0, 0, 0, 0, 0]));
        AssertConsistent(op);
        Assert.Throws<ArgumentException>(() => _ = new Padding(RegularGrid.Open([2]), RegularGrid.Open([4]), 3));
        Assert.Throws<ArgumentException>(() => _ = new Padding(RegularGrid.Open([2]), RegularGrid.Open([4], 2)));
    }

    [Test]
    public void Interpolation_is_exact_for_multilinear_fields()
    {
        var op = new Interpolation(Plane, [[0.25, 1], [1.3, 4.4], [2.75, 7], [0, 8]]);
        AssertClose(op * Ramp, new(op.Target, [Height(0.25, 1), Height(1.3, 4.4), Height(2.75, 7), Height(0.25, 7)]));
        AssertConsistent(op);
        Assert.That(() => new Interpolation(Plane, [[3.1, 1]]), Throws.ArgumentException.With.Message.Contains("0 to 3"));
        Assert.That(() => new Interpolation(Plane, [[1]]), Throws.ArgumentException.With.Message.Contains("2 finite"));
    }

    [Test]
    public void Periodic_axes_wrap()
    {
        var ring = new Field(RegularGrid.Periodic([4]), [1, 2, 3, 8]);
        var grid = (RegularGrid)ring.Domain;
        Assert.That((new Interpolation(grid, [[0], [-7.5], [4.25]]) * ring).ToArray(), Is.EqualTo([4.5, 1, 2.75]));
        Assert.That((Regridding.Conserving(grid, RegularGrid.Open([2], 2), -0.5) * ring).ToArray(), Is.EqualTo([6.0, 8]));
        Assert.That((new LineOfSight(grid, [([-1], [4.5])]) * ring)[0], Is.EqualTo(22.5).Within(1e-12));
    }

    [Test]
    public void Regridding_conserves_flux_or_interpolates()
    {
        var covering = Regridding.Conserving(Plane, new(new GridAxis(4, 0.9), new GridAxis(13, 0.7)), -0.2, -0.5);
        Assert.That((covering * Ramp).Sum(), Is.EqualTo(Ramp.Sum()).Within(1e-10));
        var coarse = new RegularGrid(new GridAxis(2, 1.5), new GridAxis(2, 4));
        AssertClose(Regridding.Conserving(Plane, coarse) * Ramp, 6 * RampOn(coarse, 0, 0));

        var inner = new RegularGrid(new GridAxis(7, 0.3), new GridAxis(3, 1.1));
        AssertClose(Regridding.Interpolating(Plane, inner, 0.4, 2) * Ramp, RampOn(inner, 0.4, 2));
        AssertConsistent(covering.On(Plane * new Unstructured(3), 0));
    }

    [Test]
    public void Lines_of_sight_agree_with_fine_sampling()
    {
        var random = new RandomSource(3);
        double[] Point() => [5 * random.NextUniform() - 1, 12 * random.NextUniform() - 2];
        (double[] Start, double[] End)[] lines =
            [([1.1, -5], [1.1, 20]), ([0, 0], [3, 8]),
                ([1, 1], [1, 1]), ([-1, 0], [-1, 8]), .. Enumerable.Range(0, 20).Select(_ => (Point(), Point()))];
        var op = new LineOfSight(Plane, lines);
        var sampled = Field.From(op.Target, row => Enumerable.Range(0, 20_000).Average(step =>
        {
            var ((a, b), t) = (lines[row], (step + 0.5) / 20_000);
            var (y, x) = (double.Lerp(a[0], b[0], t), double.Lerp(a[1], b[1], t));
            return y is < 0 or >= 3
                || x is < 0 or >= 8 ? 0 : Ramp[(int)(y / 0.5) * 4 + (int)(x / 2)] * double.Hypot(b[0] - a[0], b[1] - a[1]);
        }));
        AssertClose(op * Ramp, sampled, 3e-4);
        AssertConsistent(op);
    }

    [Test]
    public void Outer_products_agree_with_those_of_fields()
    {
        var spectrum = new RandomSource(1).Normal(new Unstructured(3) * new Unstructured(2));
        var both = OuterProduct.Of(Operator.Variable("u", Plane), Operator.Variable("v", spectrum.Domain));
        var at = Field.Join(("u", Ramp), ("v", spectrum));
        foreach (var product in (Field[])[both.Apply(at),
            OuterProduct.Of(Ramp, spectrum.Domain) * spectrum, OuterProduct.Of(Plane, spectrum) * Ramp])
        {
            AssertClose(product, Field.Outer(Ramp, spectrum));
        }

        Checks.Jacobian(both, at);
    }

    private static double Height(double y, double x) => 1 + 2 * y - x + 3 * x * y;

    private static Field RampOn(RegularGrid grid, double y, double x) => Field.From(grid, index =>
        Height(y + (index / grid.Shape[1] + 0.5) * grid.Axes[0].Step, x + (index % grid.Shape[1] + 0.5) * grid.Axes[1].Step));
}
