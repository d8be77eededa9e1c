using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace Nifty;

/// <summary>Computes a run of results from the same run of one input. The two spans may be the same memory.</summary>
public delegate void UnaryKernel(ReadOnlySpan<double> x, Span<double> result);

/// <summary>Computes a run of results from the same runs of two inputs. The result may be the memory of either.</summary>
public delegate void BinaryKernel(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result);

/// <summary>
/// Element-wise work into an existing field, vectorised and threaded. Each returns its destination, which may be one of the
/// inputs.
/// </summary>
public static class Kernels
{
    /// <summary>The length of the runs that kernels get. A few of them fit the fastest cache, and one fits the stack.</summary>
    public const int RunLength = 1024;

    /// <summary>
    /// Covers 0 to <paramref name="count"/> with runs (start, length) that are the same for any number of threads.
    /// </summary>
    public static void ForEachRun(int count, Action<int, int> body) => Workers.Split(count, Workers.ElementGrain, (first, end) =>
    {
        for (var start = first; start < end; start += Math.Min(RunLength, end - start))
        {
            body(start, Math.Min(RunLength, end - start));
        }
    });

    /// <summary>Applies a kernel to a whole field.</summary>
    public static Field Apply(Field x, Field destination, UnaryKernel kernel)
    {
        x.Domain.Require(destination.Domain, "combine these fields");
        ForEachRun(x.Size, (start, length) => kernel(x.Values.Slice(start, length), destination.Values.Slice(start, length)));
        return destination;
    }

    /// <summary>Applies a kernel to two whole fields.</summary>
    public static Field Apply(Field x, Field y, Field destination, BinaryKernel kernel)
    {
        x.Domain.Require(y.Domain, "combine these fields");
        x.Domain.Require(destination.Domain, "combine these fields");
        ForEachRun(x.Size, (start, length) =>
            kernel(x.Values.Slice(start, length), y.Values.Slice(start, length), destination.Values.Slice(start, length)));
        return destination;
    }

    /// <summary>destination = x + y.</summary>
    public static Field Add(Field x, Field y, Field destination) => Apply(x, y, destination, TensorPrimitives.Add);

    /// <summary>destination = x · y.</summary>
    public static Field Multiply(Field x, Field y, Field destination) => Apply(x, y, destination, TensorPrimitives.Multiply);

    /// <summary>destination = factor · x.</summary>
    public static Field Scale(double factor, Field x, Field destination) =>
        Apply(x, destination, (values, result) => TensorPrimitives.Multiply(values, factor, result));

    /// <summary>destination = x + factor · y.</summary>
    public static Field AddScaled(Field x, double factor, Field y, Field destination) =>
        Apply(x, y, destination, (left, right, result) => TensorPrimitives.MultiplyAdd(right, factor, left, result));

    /// <summary>destination = exp(x).</summary>
    public static Field Exp(Field x, Field destination) => Apply(x, destination, Exp);

    /// <summary>result = exp(x), with the same bits before and after the runtime has optimised the code.</summary>
    public static void Exp(ReadOnlySpan<double> x, Span<double> result) => VectorExp.Apply(x, [], result);

    /// <summary>Σ wᵢ ln xᵢ, the heart of a Poisson likelihood, in one pass.</summary>
    public static double SumOfLogs(ReadOnlySpan<double> x, ReadOnlySpan<double> weights) => VectorLog.Dot(x, weights);

    /// <summary>Σ xᵢ, added in an order that does not depend on where the values lie in memory.</summary>
    public static double Sum(ReadOnlySpan<double> x)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        Vector<double> even = default, odd = default;
        var pairs = vectors.Length & ~1;
        for (var index = 0; index < pairs; index += 2)
        {
            even += vectors[index];
            odd += vectors[index + 1];
        }

        var sum = Vector.Sum(even + odd);
        foreach (var value in x[(pairs * Vector<double>.Count)..])
        {
            sum += value;
        }

        return sum;
    }

    /// <summary>Σ xᵢ yᵢ, added in an order that does not depend on where the values lie in memory.</summary>
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        var left = MemoryMarshal.Cast<double, Vector<double>>(x);
        var right = MemoryMarshal.Cast<double, Vector<double>>(y[..x.Length]);
        Vector<double> a = default, b = default, c = default, d = default;
        var quads = left.Length & ~3;
        for (var index = 0; index < quads; index += 4)
        {
            a += left[index] * right[index];
            b += left[index + 1] * right[index + 1];
            c += left[index + 2] * right[index + 2];
            d += left[index + 3] * right[index + 3];
        }

        var sum = Vector.Sum(a + b + (c + d));
        for (var index = quads * Vector<double>.Count; index < x.Length; index++)
        {
            sum += x[index] * y[index];
        }

        return sum;
    }
}
