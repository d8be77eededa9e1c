using CsCheck;
using Nifty.Transforms;

namespace Nifty.Tests.Transforms;

public class ConvolutionTests
{
    [Test]
    public void Any_kernel_on_any_axes_matches_the_direct_sum([Values] bool separable) =>
        Gen.Select(Gen.Int[1, 9], Gen.Int[1, 12], Gen.Bool, Gen.Int[0, 4]).Array[1, 4].Sample(axes =>
        {
            var grid = new RegularGrid([.. axes.Select(axis => new GridAxis(axis.Item1, 1, axis.Item3))]);
            int[] perCell = [.. Enumerable.Range(0, axes.Length).Where(axis => axes[axis].Item4 == 0)];
            int[] shape = [.. axes.Select(axis =>
                axis.Item4 switch { 0 => axis.Item1, 1 => 1, _ => 1 + axis.Item2 / (axes.Length / 3 + 1) })];
            var random = new RandomSource(grid.Size);
            var kernel = separable ? Field.Outer(shape.Select(n => random.Normal(new Unstructured(n))))
                : random.Normal(new Unstructured(shape));
            Compare(grid, kernel, perCell);
        }, seed: "0N0XIzNsQ0O2", iter: 150, threads: 1);

    [Test]
    public void A_short_Gaussian_is_summed_directly([Values] bool periodic)
    {
        var grid = new RegularGrid(new GridAxis(23, 1, periodic), new GridAxis(150, 1, periodic));
        var kernel =
            Field.From(new Unstructured(11, 11), tap => Math.Exp(-(Math.Pow(tap / 11 - 5, 2) + Math.Pow(tap % 11 - 5, 2)) / 4));
        var blur = Compare(grid, kernel);
        Assert.That(blur.Route.GetType().Name, Does.StartWith("Stencil"));
        Assert.That(blur.Structure, Is.EqualTo(Structure.SelfAdjoint));
    }

    [TestCase(new[] { 3, 4, 5 }, new int[0])]
    [TestCase(new[] { 5, 3, 9 }, new[] { 0 })]
    [TestCase(new[] { 3, 6, 1 }, new[] { 1 })]
    [TestCase(new[] { 1, 1, 40 }, new int[0])]
    public void Lopsided_products_are_summed_directly_on_wide_rows(int[] shape, int[] perCell)
    {
        var grid = new RegularGrid(new GridAxis(5), new GridAxis(6, 1, Periodic: true), new GridAxis(43));
        var random = new RandomSource(8);
        var blur = Compare(grid, Field.Outer(shape.Select(n => random.Normal(new Unstructured(n)))), perCell);
        Assert.That(blur.Route.GetType().Name, Does.StartWith("Stencil"));
    }

    [TestCase(FftBackend.Tuned, "Fused")]
    [TestCase(FftBackend.FftSharp, "Padded")]
    [NonParallelizable]
    public void Each_energy_has_its_own_symmetric_kernel(FftBackend backend, string route)
    {
        Fft.Backend = backend;
        try
        {
            Assert.That(Compare(RegularGrid.Open([3, 20, 37]), Halos(3, 15), 0).Route.GetType().Name, Does.StartWith(route));
        }
        finally
        {
            Fft.Backend = FftBackend.Tuned;
        }
    }

    [Test]
    public void Long_kernels_and_prime_periods_work()
    {
        var random = new RandomSource(5);
        Compare(RegularGrid.Open([1500]), random.Normal(new Unstructured(200)));
        Compare(RegularGrid.Periodic([101, 97]), random.Normal(new Unstructured(3, 3)));
    }

    [Test]
    public void An_even_kernel_does_not_shift()
    {
        var grid = RegularGrid.Open([5]);
        var blur = new Convolution(grid, new Field(new Unstructured(2), [0.5, 0.5]));
        Assert.That((blur * new Field(grid, [0, 0, 4, 0, 0])).ToArray(), Is.EqualTo(new double[] { 0, 1, 2, 1, 0 }));
    }

    [Test]
    public void On_a_factor_it_leaves_the_others_alone()
    {
        var (grid, random) = (RegularGrid.Periodic([6, 7]), new RandomSource(4));
        var (kernel, domain) = (random.Normal(new Unstructured(4, 9)), new Unstructured(2) * grid * new Unstructured(3));
        var x = random.Normal(domain);
        var whole = new Convolution(domain, kernel.As(new Unstructured(1, 4, 9, 1)));
        Close.Require(new Convolution(grid, kernel).On(domain, 1) * x, whole * x, 1e-14);
    }

    [Test]
    public void Columns_leave_out_only_small_taps()
    {
        var blur = new Convolution(RegularGrid.Open([2, 30, 30]), Halos(2, 21), 0);
        var (all, large) = (Column(blur, 900 + 95, 0), Column(blur, 900 + 95, 0.01));
        Assert.That(large.ToArray(), Is.EqualTo(all.Map(value => value >= 0.01 * all.Max() ? value : 0).ToArray()));
        Assert.That(large.Sum(), Is.LessThan(all.Sum()));
    }

    [Test]
    [NonParallelizable]
    public void Threads_do_not_change_the_bits([Values] bool separable)
    {
        var grid = RegularGrid.Open([4, 150, 170]);
        var x = new RandomSource(6).Normal(grid);
        Field Blur() => new Convolution(grid, separable ? Field.Constant(new Unstructured(4, 5, 5), 1) : Halos(4, 21), 0) * x;
        Close.Require(Close.WithThreads(3, Blur), Close.WithThreads(1, Blur), 0);
    }

    [Test]
    public void Wrong_kernels_are_refused()
    {
        var grid = RegularGrid.Open([4, 5]);
        Field Ones(params int[] shape) => Field.Constant(new Unstructured(shape), 1);
        Assert.That(() => new Convolution(grid, Ones(3)), Throws.ArgumentException.With.Message.Contains("needs 2 axes"));
        Assert.That(() => new Convolution(grid, Ones(3, 3), 0), Throws.ArgumentException.With.Message.Contains("Axis 0"));
        Assert.That(() => new Convolution(grid, Ones(3, 3), 2), Throws.ArgumentException.With.Message.Contains("Axis 2"));
        Assert.That(() => new Convolution(grid, Ones(3, 3) * double.NaN), Throws.ArgumentException.With.Message.Contains("NaN"));
    }

    private static Field Halos(int count, int side) => Field.From(new Unstructured(count, side, side), tap =>
        Math.Pow(1 + tap / (side * side) + Math.Pow(tap / side % side - side / 2, 2) + Math.Pow(tap % side - side / 2, 2), -2));

    private static Field Column(Convolution blur, int index, double tolerance)
    {
        var column = new Field(blur.Target);
        blur.Column(index, tolerance, (row, value) => column[row] += value);
        return column;
    }

    private static Convolution Compare(RegularGrid grid, Field kernel, params int[] perCell)
    {
        var blur = new Convolution(grid, kernel, perCell);
        var x = new RandomSource(9).Normal(grid);
        var (expected, byColumns) = (new Field(grid), new Field(grid));
        for (var index = 0; index < grid.Size; index++)
        {
            Spread(0, 0, 0, x[index], grid.Size);
            blur.Column(index, 0, (row, value) => byColumns[row] += value * x[index]);

            void Spread(int axis, int tap, int target, double weight, int size)
            {
                if (axis == grid.Axes.Count)
                {
                    expected[target] += weight * kernel[tap];
                    return;
                }

                var ((n, _, periodic), taps) = (grid.Axes[axis], kernel.Domain.Shape[axis]);
                var cell = index / (size / n) % n;
                if (perCell.Contains(axis))
                {
                    Spread(axis + 1, tap * n + cell, target * n + cell, weight, size / n);
                    return;
                }

                var shares = 2 - taps % 2;
                for (var step = 0; step < taps * shares; step++)
                {
                    var place = cell + step / shares - taps / 2 + step % shares;
                    if (periodic || (uint)place < n)
                    {
                        Spread(axis + 1, tap * taps + step / shares, target * n + (place % n + n) % n, weight / shares,
                            size / n);
                    }
                }
            }
        }

        Close.Require(blur * x, expected, 1e-12, blur.Route.GetType().Name);
        Close.Require(byColumns, expected, 1e-12, "columns");
        Close.RequireAdjoint(blur);
        return blur;
    }
}
