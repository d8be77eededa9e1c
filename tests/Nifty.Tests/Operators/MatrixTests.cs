using MathNet.Numerics.LinearAlgebra;
using static Nifty.Tests.Reference;

namespace Nifty.Tests.Operators;

public class MatrixTests
{
    [TestCase(1, 7, 5, 1)]
    [TestCase(300, 11, 11, 1)]
    [TestCase(70, 3, 9, 1)]
    [TestCase(9, 131, 67, 1)]
    [TestCase(1, 11, 11, 2500)]
    [TestCase(3, 70, 13, 5)]
    [TestCase(2, 5, 6, 3)]
    [TestCase(2, 1, 1, 129)]
    public void Dense_and_sparse_matrices_act_on_every_line(int outer, int rows, int columns, int inner)
    {
        var random = new RandomSource(rows);
        var matrix = RandomMatrix(random, rows, columns).Map(value => value < -0.5 ? 0 : value);
        var (domain, target) = (new Unstructured(columns), new Unstructured(rows));
        var x = random.Normal(new Unstructured(outer) * domain * new Unstructured(inner));
        LinearOperator[] both =
            [new DenseMatrix(domain, target, matrix.ToRowMajorArray()),
                new SparseMatrix(domain, target, matrix.EnumerateIndexed())];
        foreach (var op in both.Select(line => line.On(x.Domain, 1)))
        {
            AssertClose(op * x, Field.From(op.Target, index => Enumerable.Range(0, columns)
                .Sum(k => matrix[index / inner % rows, k] * x[(index / inner / rows * columns + k) * inner + index % inner])));
            AssertConsistent(op);
            AssertSameBitsOnAnyThreads(() => op.Adjoint * (op * x));
        }
    }

    [Test]
    public void Only_regular_square_matrices_have_an_inverse()
    {
        var (two, six) = (new Unstructured(2), new Unstructured(6));
        Checks.Inverse(new DenseMatrix(six, six, RandomMatrix(new(1), 6, 6).ToRowMajorArray()));
        Assert.That(new DenseMatrix(two, two, [2, 1, 1, 3]).Inverse.Structure, Is.EqualTo(Structure.SelfAdjoint));
        Assert.That(() => new DenseMatrix(two, two, [1, 2, 2, 4]).Inverse, Throws.Exception.Message.Contains("singular"));
        Assert.That(() => new DenseMatrix(two, six, new double[12]).Inverse, Throws.Exception.Message.Contains("not square"));
    }

    [Test]
    public void Sparse_entries_add_up_and_must_lie_inside()
    {
        var two = new Unstructured(2);
        Assert.That(
            new SparseMatrix(two, two, [(0, 1, 2), (0, 1, 3)]).ToDense(), Is.EqualTo(new double[,] { { 0, 5 }, { 0, 0 } }));
        Assert.That(() => new SparseMatrix(two, two, [(2, 0, 1)]), Throws.ArgumentException.With.Message.Contains("(2, 0)"));
    }

    [Test]
    public void Eigenvectors_rebuild_the_matrix([Values(1, 2, 3, 17, 60)] int size, [Range(0, 5)] int kind)
    {
        var (square, thin) = (RandomMatrix(new(size), size, size), RandomMatrix(new(size), size, 2));
        var matrix = kind switch
        {
            0 => square + square.Transpose(),
            1 => 1e200 * thin.TransposeAndMultiply(thin),
            2 => Eye(size),
            3 => 0 * square,
            4 => CreateMatrix.Dense<double>(size, size, (i, j) => Math.Abs(i - j) == 1 ? 1 : 0),
            _ => CreateMatrix.Dense(size, size, (i, j) => Math.Exp(-(i - j) * (i - j) / 50.0 + i + j - 2 * size)),
        };
        var (values, rows) = SymmetricEigen.Decompose(matrix.ToRowMajorArray(), size);
        var (vectors, scale) = (Matrix<double>.Build.DenseOfRowMajor(size, size, rows), matrix.L1Norm() + 1e-300);
        Assert.That(values, Is.Ordered);
        AssertClose(vectors.TransposeAndMultiply(vectors), Eye(size), 1e-13);
        AssertClose(vectors.Transpose() * CreateMatrix.DenseOfDiagonalArray(values) * vectors / scale, matrix / scale, 1e-13);
    }
}
