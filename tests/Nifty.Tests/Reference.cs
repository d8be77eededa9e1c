using MathNet.Numerics.LinearAlgebra;

namespace Nifty.Tests;

/// <summary>Slow, obvious counterparts to compare with.</summary>
internal static class Reference
{
    public static Matrix<double> Matrix(this LinearOperator op) => CreateMatrix.DenseOfArray(op.ToDense());

    public static Vector<double> Vector(this Field field) => CreateVector.Dense(field.ToArray());

    public static Matrix<double> Eye(int size) => CreateMatrix.DenseIdentity<double>(size);

    public static Matrix<double> RandomMatrix(RandomSource random, int rows, int columns) =>
        CreateMatrix.Dense(rows, columns, (_, _) => random.NextNormal());

    public static void AssertClose(Matrix<double> actual, Matrix<double> expected, double tolerance = 1e-11) =>
        Assert.That((actual - expected).FrobeniusNorm(), Is.LessThanOrEqualTo(tolerance * (1 + expected.FrobeniusNorm())));

    public static void AssertClose(Field actual, Field expected, double tolerance = 1e-11) =>
        Assert.That((actual - expected).Norm(), Is.LessThanOrEqualTo(tolerance * expected.Norm()));

    /// <summary>Checks the adjoint and the columns, both ways.</summary>
    public static void AssertConsistent(LinearOperator op)
    {
        Checks.Adjoint(op);
        Checks.Column(op);
        Checks.Column(op.Adjoint);
    }

    public static void AssertSameBitsOnAnyThreads(Func<Field> compute)
    {
        var before = Workers.Count;
        try
        {
            Workers.Count = 1;
            var single = compute();
            foreach (var threads in (int[])[2, 3])
            {
                Workers.Count = threads;
                Assert.That(compute().Values.SequenceEqual(single.Values), $"{threads} threads give other bits than one.");
            }
        }
        finally
        {
            Workers.Count = before;
        }
    }

    /// <summary>Compares the covariance of samples with a matrix, to five standard errors.</summary>
    public static void AssertSamplesHave(LinearOperator covariance, Matrix<double> expected, int count = 2000)
    {
        var random = new RandomSource(5);
        var samples = CreateMatrix.DenseOfRowArrays(Enumerable.Range(0, count).Select(_ => covariance.Sample(random).ToArray()));
        foreach (var (row, column, value) in (samples.TransposeThisAndMultiply(samples) / count).EnumerateIndexed())
        {
            var error = Math.Sqrt((expected[row, row] * expected[column, column] + Math.Pow(expected[row, column], 2)) / count);
            Assert.That(value, Is.EqualTo(expected[row, column]).Within(5 * error + 1e-12));
        }
    }
}
