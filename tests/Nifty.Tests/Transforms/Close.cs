namespace Nifty.Tests.Transforms;

internal static class Close
{
    /// <summary>The tolerance is relative to the largest expected value.</summary>
    public static void Require(double[] actual, double[] expected, double tolerance, string what = "")
    {
        Assert.That(actual, Has.Length.EqualTo(expected.Length), what);
        var (error, size) = (0.0, 0.0);
        for (var index = 0; index < actual.Length; index++)
        {
            (error, size) =
                (Math.Max(error, Math.Abs(actual[index] - expected[index])), Math.Max(size, Math.Abs(expected[index])));
        }

        Assert.That(error <= tolerance * size, $"{what}: off by {error} of {size}");
    }

    public static void Require(Field actual, Field expected, double tolerance, string what = "") =>
        Require(actual.ToArray(), expected.ToArray(), tolerance, what);

    public static void RequireAdjoint(LinearOperator map)
    {
        var random = new RandomSource(3);
        var (x, y) = (random.Normal(map.Domain), random.Normal(map.Target));
        var image = map * x;
        Assert.That((map.Adjoint * y).Dot(x), Is.EqualTo(image.Dot(y)).Within(1e-13 * image.Norm() * y.Norm()));
    }

    public static T WithThreads<T>(int count, Func<T> work)
    {
        (var before, Workers.Count) = (Workers.Count, count);
        try
        {
            return work();
        }
        finally
        {
            Workers.Count = before;
        }
    }
}
