using System.Numerics;

namespace Nifty.Tests.Transforms;

public class FourierOperatorTests
{
    private static readonly RegularGrid Plane = new(new GridAxis(6, 0.5, Periodic: true), new GridAxis(5, 3));

    [Test]
    public void Complex_fields_have_complex_arithmetic()
    {
        var line = new Unstructured(2);
        var a = new ComplexField(line, [new(1, 2), new(0, -1)]);
        var b = ComplexField.From(new Field(line, [3, 2]), new Field(line, [4, 0]));
        Assert.That((a * b + a - 2 * b).Values.ToArray(), Is.EqualTo(new Complex[] { new(-10, 4), new(-4, -3) }));
        Assert.That(a.Dot(b), Is.EqualTo(new Complex(11, 0)));
        Assert.That(a.Dot(Complex.ImaginaryOne * a), Is.EqualTo(new Complex(0, 6)));
        Assert.That(b.Magnitude().ToArray(), Is.EqualTo(new double[] { 5, 2 }));
        Assert.That(a.Map(Complex.Conjugate).Imaginary().ToArray(), Is.EqualTo(new double[] { -2, 1 }));
        Assert.That(() => new ComplexField(new Field(Plane)), Throws.InstanceOf<DomainMismatchException>());
    }

    [Test]
    public void Embedding_and_diagonal_have_adjoints()
    {
        var (field, embedding) = (Noise(Plane), ComplexField.Embedding(Plane));
        Close.RequireAdjoint(embedding);
        Close.RequireAdjoint(field.AsDiagonal());
        Close.Require(embedding.Adjoint * field.Parts, field.Real(), 0);
        Close.Require((field.AsDiagonal().Inverse * field).Parts, embedding * Field.Constant(Plane, 1), 1e-15);
    }

    [Test]
    public void The_Fourier_transform_matches_the_direct_sum()
    {
        var (field, transform) = (Noise(Plane), new FourierTransform(Plane));
        double[] frequencies = [.. Enumerable.Range(0, 30).SelectMany(mode => new[] { mode / 5 / 3.0, mode % 5 / 15.0 })];
        Close.Require((transform * field).Parts.ToArray(), DirectSum(field, frequencies, centred: false), 1e-14);
    }

    [Test]
    public void It_has_an_adjoint_and_an_inverse_on_any_factor()
    {
        var domain = new Unstructured(2) * Plane * new Unstructured(3);
        var (field, transform) = (Noise(domain), new FourierTransform(domain, 1));
        Close.RequireAdjoint(transform);
        Close.Require((transform.Inverse * (transform * field)).Parts, field.Parts, 1e-14);
        var sum = Enumerable.Range(0, 30).Aggregate(Complex.Zero, (total, cell) => total + field[90 + 3 * cell + 2]);
        Assert.That(((transform * field)[92] - 1.5 * sum).Magnitude, Is.LessThan(1e-13));
        Assert.That(() => new FourierTransform(domain), Throws.ArgumentException.With.Message.Contains("regular grids"));
    }

    [Test]
    public void The_non_uniform_transform_is_as_accurate_as_asked(
        [Values(new[] { 101 }, new[] { 1, 4 }, new[] { 24, 35 }, new[] { 9, 18, 7 })] int[] shape,
        [Values(0.1, 1e-3, 1e-6, 1e-9, 1e-13)] double accuracy)
    {
        var grid = new RegularGrid([.. shape.Select((length, axis) => new GridAxis(length, 0.5 + axis))]);
        double[] frequencies =
            [.. new double[shape.Length], .. new RandomSource(2).Normal(new Unstructured(60, shape.Length)).ToArray()];
        var (field, transform) = (Noise(grid), new NonUniformFourierTransform(grid, frequencies, accuracy));
        var expected = new Field(transform.Target, DirectSum(field, frequencies, centred: true));
        Assert.That((transform * field.Parts - expected).Norm(), Is.LessThan(accuracy * expected.Norm()));
        Close.RequireAdjoint(transform);
    }

    [Test]
    [NonParallelizable]
    public void Threads_do_not_change_the_bits([Values(new[] { 300 }, new[] { 40, 30 })] int[] shape)
    {
        var frequencies = new RandomSource(3).Normal(new Unstructured(2000));
        var transform = new NonUniformFourierTransform(RegularGrid.Open(shape), frequencies.Values);
        Field There() => transform.Adjoint * (transform * new RandomSource(4).Normal(transform.Domain));
        Close.Require(Close.WithThreads(3, There), Close.WithThreads(1, There), 0);
    }

    [Test]
    public void Wrong_frequencies_and_accuracies_are_refused()
    {
        Assert.That(() => new NonUniformFourierTransform(Plane, [1, 2, 3]), Throws.ArgumentException);
        Assert.That(() => new NonUniformFourierTransform(Plane, [1, double.NaN]), Throws.ArgumentException);
        Assert.That(() => new NonUniformFourierTransform(RegularGrid.Open([2, 2, 2, 2]), []), Throws.ArgumentException);
        Assert.That(() => new NonUniformFourierTransform(Plane, [1, 2], 0), Throws.InstanceOf<ArgumentOutOfRangeException>());
    }

    private static ComplexField Noise(Domain domain) => new(new RandomSource(1).Normal(ComplexField.PartsOf(domain)));

    private static double[] DirectSum(ComplexField field, double[] frequencies, bool centred)
    {
        var grid = (RegularGrid)field.Domain;
        return [.. frequencies.Chunk(grid.Axes.Count).SelectMany(frequency =>
        {
            var sum = Complex.Zero;
            for (var index = 0; index < grid.Size; index++)
            {
                var (turns, rest) = (0.0, index);
                for (var axis = grid.Axes.Count - 1; axis >= 0; rest /= grid.Shape[axis--])
                {
                    var cell = rest % grid.Shape[axis] - (centred ? grid.Shape[axis] / 2 : 0);
                    turns += frequency[axis] * grid.Axes[axis].Step * cell;
                }

                sum += grid.CellVolume(0) * field[index] * new Complex(double.CosPi(2 * turns), -double.SinPi(2 * turns));
            }

            return new[] { sum.Real, sum.Imaginary };
        })];
    }
}
