using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using CsCheck;
using Nifty.Transforms;

namespace Nifty.Tests.Transforms;

public class FftTests
{
    private static readonly TransformKind[] Kinds = Enum.GetValues<TransformKind>();

    private static readonly Dictionary<string, Engine> Engines = new()
    {
        ["scalar"] = new TunedEngine<Pack64>(),
        ["128"] = new TunedEngine<Pack128>(),
        ["256"] = Avx2.IsSupported && Fma.IsSupported ? new TunedEngine<Pack256>() : null,
        ["512"] = Avx512F.IsSupported ? new TunedEngine<Pack512>() : null,
        ["FftSharp"] = FftSharpEngine.Instance,
    };

    private static IEnumerable<string> Available => Engines.Where(entry => entry.Value is not null).Select(entry => entry.Key);

    [TestCaseSource(nameof(Available))]
    public void Lines_of_every_length_match_the_direct_sum(string engine)
    {
        foreach (var n in Enumerable.Range(1, 33).Concat([49, 60, 64, 89, 97, 143, 202, 350]))
        {
            foreach (var kind in Kinds)
            {
                Compare(Engines[engine], kind, [3, n], [1]);
            }
        }
    }

    [TestCaseSource(nameof(Available))]
    public void Any_axes_of_any_shape_match_the_direct_sum(string engine) =>
        Gen.Select(Gen.Int[1, 19].Array[1, 3], Gen.Int[0, Kinds.Length - 1], Gen.Int[0, 1000]).Sample((shape, kind, seed) =>
        {
            int[] axes = [.. Enumerable.Range(0, shape.Length)];
            new Random(seed).Shuffle(axes);
            Compare(Engines[engine], Kinds[kind], shape, axes[..(1 + seed % axes.Length)]);
        }, seed: "0N0XIzNsQ0O2", iter: 60, threads: 1);

    [TestCase(new[] { 3, 70, 66 }, new[] { 1, 2 })]
    [TestCase(new[] { 3, 2, 64, 64 }, new[] { 0, 1, 2, 3 })]
    [TestCase(new[] { 11, 900 }, new[] { 0 })]
    [TestCase(new[] { 40, 1024 }, new[] { 1 })]
    [TestCase(new[] { 4096 }, new[] { 0 })]
    [TestCase(new[] { 2, 3150 }, new[] { 1 })]
    [TestCase(new[] { 3465, 2 }, new[] { 0 })]
    [TestCase(new[] { 2003 }, new[] { 0 })]
    [TestCase(new[] { 2 * 2003 }, new[] { 0 })]
    [TestCase(new[] { 101 * 103 }, new[] { 0 })]
    public void Large_arrays_match_FftSharp(int[] shape, int[] axes)
    {
        foreach (var kind in Kinds)
        {
            var input = Input(kind, shape, axes);
            var expected = Run(FftSharpEngine.Instance, kind, input, shape, axes);
            foreach (var engine in Available.SkipLast(1))
            {
                Close.Require(Run(Engines[engine], kind, input, shape, axes), expected, 1e-10, $"{kind} on {engine}");
            }
        }
    }

    [TestCase(new[] { 5, 90, 77 })]
    [TestCase(new[] { 350, 350 })]
    [TestCase(new[] { 60000 })]
    [NonParallelizable]
    public void Threads_and_working_in_place_do_not_change_the_bits(int[] shape)
    {
        int[] axes = [.. Enumerable.Range(0, shape.Length)];
        foreach (var kind in Kinds)
        {
            var input = Input(kind, shape, axes);
            var expected = Close.WithThreads(1, () => Run(Engine.Tuned, kind, input, shape, axes));
            Close.Require(Close.WithThreads(3, () => Run(Engine.Tuned, kind, input, shape, axes)), expected, 0, $"{kind}");
            var copies = new double[3][];
            Parallel.For(0, copies.Length, copy =>
            {
                var shared = new double[Math.Max(input.Length, expected.Length) + copy];
                input.CopyTo(shared, 0);
                Fft.Run(Engine.Tuned, kind, shared.AsSpan(0, input.Length), shared.AsSpan(copy, expected.Length), shape, axes,
                    0.5);
                copies[copy] = shared[copy..(copy + expected.Length)];
            });
            Array.ForEach(copies, copy => Close.Require(copy, expected, 0, $"{kind} in place"));
        }
    }

    [Test]
    public void Forward_and_backward_multiply_by_the_size()
    {
        int[] shape = [6, 35];
        var values = Input(TransformKind.Hartley, shape, [0]);
        var (back, half, full) = (new double[210], new Complex[6 * 18], new Complex[210]);
        Fft.RealForward(values, half, shape);
        Fft.RealBackward(half, back, shape, scale: 1.0 / 210);
        Fft.CosineForward(back, back, shape);
        Fft.CosineBackward(back, back, shape, scale: 1.0 / 210);
        Fft.Hartley(back, back, shape, [1]);
        Fft.Hartley(back, back, shape, [1], 1.0 / 35);
        Fft.Forward([.. back.Select(value => new Complex(value, 0))], full, shape);
        Assert.That((full[37] - half[20]).Magnitude, Is.LessThan(1e-12));
        Fft.Backward(full, full, shape, scale: 1.0 / 210);
        Close.Require([.. full.Select(value => value.Real)], values, 1e-14);
    }

    [Test]
    public void Fast_lengths_are_smooth_and_near()
    {
        foreach (var minimum in Enumerable.Range(1, 300).Append(1_000_003))
        {
            var length = Fft.FastLength(minimum);
            Assert.That(length, Is.InRange(minimum, 1.25 * minimum + 1));
            Assert.That(Lengths.Radices(length), Has.All.LessThanOrEqualTo(10));
        }
    }

    [Test]
    public void Wrong_shapes_and_axes_are_refused()
    {
        var values = new double[12];
        Assert.That(() => Fft.Hartley(values, values, [3, 5]), Throws.ArgumentException.With.Message.Contains("3 × 5"));
        Assert.That(() => Fft.Hartley(values, values, [3, 4], [2]), Throws.ArgumentException);
        Assert.That(() => Fft.Hartley(values, values, [3, 4], [1, 1]), Throws.ArgumentException);
        Assert.That(() => Fft.Hartley(values, values, [-3, -4]), Throws.ArgumentException);
        Assert.That(() => Fft.RealForward(values, new Complex[12], [3, 4]), Throws.ArgumentException);
        Assert.That(() => Fft.Hartley([], [], [0, 4]), Throws.Nothing);
    }

    private static double[] Input(TransformKind kind, int[] shape, int[] axes) =>
        new RandomSource(7).Normal(new Unstructured((int)AxisTransform.Along(kind, shape, axes[^1]).InputSize)).ToArray();

    private static double[] Run(Engine engine, TransformKind kind, double[] input, int[] shape, int[] axes)
    {
        var output = new double[AxisTransform.Along(kind, shape, axes[^1]).OutputSize];
        Fft.Run(engine, kind, input, output, shape, axes, 0.5);
        return output;
    }

    private static void Compare(Engine engine, TransformKind kind, int[] shape, int[] axes)
    {
        var input = Input(kind, shape, axes);
        var actual = Run(engine, kind, input, shape, axes);
        var values = kind.IsComplex || kind == TransformKind.RealBackward
            ? MemoryMarshal.Cast<double, Complex>(input).ToArray()
            : [.. input.Select(value => new Complex(value, 0))];
        int[] current = [.. shape];
        current[axes[^1]] = kind == TransformKind.RealBackward ? shape[axes[^1]] / 2 + 1 : shape[axes[^1]];
        foreach (var axis in axes)
        {
            var lineKind = kind.IsHalving && axis != axes[^1] ? kind - 2 : kind;
            values = DirectSum(values, current, axis, lineKind, shape[axis]);
        }

        var complexOutput = kind.IsComplex || kind == TransformKind.RealForward;
        double[] expected =
            [.. values.SelectMany(value => new[] { value.Real / 2, value.Imaginary / 2 }.Take(complexOutput ? 2 : 1))];
        Close.Require(actual, expected, engine is FftSharpEngine ? 1e-11 : 1e-14, $"{kind} of {string.Join(" × ", shape)}");
    }

    private static Complex[] DirectSum(Complex[] values, int[] shape, int axis, TransformKind kind, int n)
    {
        var (_, outer, given, inner) = AxisTransform.Along(kind, shape, axis);
        var wanted = shape[axis] = kind == TransformKind.RealForward ? n / 2 + 1 : n;
        var result = new Complex[outer * wanted * inner];
        for (var entry = 0; entry < wanted * given; entry++)
        {
            var (row, column) = Math.DivRem(entry, given);
            var weight = Entry(kind, n, row, column);
            for (var line = 0; line < outer * inner; line++)
            {
                var (slice, within) = Math.DivRem(line, inner);
                result[(slice * wanted + row) * inner + within] += weight * values[(slice * given + column) * inner + within];
            }
        }

        return result;
    }

    private static Complex Entry(TransformKind kind, int n, int row, int column)
    {
        var (sin, cos) = Math.SinCos(2 * Math.PI * (row * column % n) / n);
        double Cosine(int k, int j) => k == 0 ? 1 : Math.Sqrt(2) * Math.Cos(Math.PI * (k * (2 * j + 1) % (4 * n)) / (2 * n));
        return kind switch
        {
            TransformKind.Forward or TransformKind.RealForward => new(cos, -sin),
            TransformKind.Backward => new(cos, sin),
            TransformKind.RealBackward => new Complex(cos, sin) * (2 * column % n == 0 ? 1 : 2),
            TransformKind.Hartley => cos + sin,
            TransformKind.CosineForward => Cosine(row, column),
            _ => Cosine(column, row),
        };
    }
}
