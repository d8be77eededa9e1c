using System.Numerics;
using System.Runtime.InteropServices;

namespace Nifty.Transforms;

/// <summary>The code that computes <see cref="Fft"/>.</summary>
public enum FftBackend
{
    /// <summary>Nifty's own vectorised and threaded transforms.</summary>
    Tuned,

    /// <summary>The FftSharp package: far slower, and independent, so it serves as a check.</summary>
    FftSharp,
}

/// <summary>
/// Fourier, Hartley and cosine transforms of any length, along any axes of an array that is stored with its last axis fastest.
/// </summary>
/// <remarks>
/// Every method takes the array's <c>shape</c>, the <c>axes</c> to transform (all, if none is given) and a <c>scale</c> for the
/// result. None normalises: a forward and a backward transform multiply by the product of the lengths. Input and output may
/// share memory; otherwise the input stays as it is. Calls may come from several threads at once. Real lines are transformed in
/// pairs, so rounding errors are relative to the larger of a pair, and a NaN may spread to another line.
/// </remarks>
public static unsafe class Fft
{
    /// <summary>The back end of all transforms in this process, and of convolutions that are created from now on.</summary>
    public static FftBackend Backend { get; set; }

    /// <summary>The length of at least <paramref name="minimum"/> that is quickest to transform.</summary>
    public static int FastLength(int minimum)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(minimum, 1);
        return Lengths.Fast(minimum);
    }

    /// <summary>Xₖ = Σⱼ xⱼ exp(−2πi jk/n).</summary>
    public static void Forward(
        ReadOnlySpan<Complex> input, Span<Complex> output,
        ReadOnlySpan<int> shape, ReadOnlySpan<int> axes = default, double scale = 1) =>
        Run(Engine.Current, TransformKind.Forward, Parts(input), Parts(output), shape, axes, scale);

    /// <summary>xⱼ = Σₖ Xₖ exp(+2πi jk/n).</summary>
    public static void Backward(
        ReadOnlySpan<Complex> input, Span<Complex> output,
        ReadOnlySpan<int> shape, ReadOnlySpan<int> axes = default, double scale = 1) =>
        Run(Engine.Current, TransformKind.Backward, Parts(input), Parts(output), shape, axes, scale);

    /// <summary>
    /// <see cref="Forward"/> of real values. The output keeps only the modes 0 to n/2 of the last of the axes.
    /// </summary>
    public static void RealForward(
        ReadOnlySpan<double> input, Span<Complex> output,
        ReadOnlySpan<int> shape, ReadOnlySpan<int> axes = default, double scale = 1) =>
        Run(Engine.Current, TransformKind.RealForward, input, Parts(output), shape, axes, scale);

    /// <summary>
    /// <see cref="Backward"/> of modes laid out as by <see cref="RealForward"/>; the shape is that of the real output.
    /// The missing modes are taken as Xₙ₋ₖ = Xₖ*, and the imaginary parts of modes 0 and n/2 as zero.
    /// </summary>
    public static void RealBackward(
        ReadOnlySpan<Complex> input, Span<double> output,
        ReadOnlySpan<int> shape, ReadOnlySpan<int> axes = default, double scale = 1) =>
        Run(Engine.Current, TransformKind.RealBackward, Parts(input), output, shape, axes, scale);

    /// <summary>Hₖ = Σⱼ xⱼ (cos + sin)(2π jk/n), along each axis in turn. It is its own backward transform.</summary>
    public static void Hartley(
        ReadOnlySpan<double> input, Span<double> output,
        ReadOnlySpan<int> shape, ReadOnlySpan<int> axes = default, double scale = 1) =>
        Run(Engine.Current, TransformKind.Hartley, input, output, shape, axes, scale);

    /// <summary>The DCT-II: cₖ = sₖ Σⱼ xⱼ cos(πk(j + ½)/n), where s₀ = 1 and every other sₖ = √2.</summary>
    public static void CosineForward(
        ReadOnlySpan<double> input, Span<double> output,
        ReadOnlySpan<int> shape, ReadOnlySpan<int> axes = default, double scale = 1) =>
        Run(Engine.Current, TransformKind.CosineForward, input, output, shape, axes, scale);

    /// <summary>The DCT-III, the transpose of <see cref="CosineForward"/>: xⱼ = Σₖ sₖ cₖ cos(πk(j + ½)/n).</summary>
    public static void CosineBackward(
        ReadOnlySpan<double> input, Span<double> output,
        ReadOnlySpan<int> shape, ReadOnlySpan<int> axes = default, double scale = 1) =>
        Run(Engine.Current, TransformKind.CosineBackward, input, output, shape, axes, scale);

    internal static void Run(
        Engine engine, TransformKind kind, ReadOnlySpan<double> input, Span<double> output,
        ReadOnlySpan<int> shape, ReadOnlySpan<int> axes, double scale)
    {
        var steps = Steps(kind, shape, axes);
        var (inputSize, outputSize) = (steps[0].InputSize, steps[0].OutputSize);
        if (input.Length != inputSize || output.Length != outputSize)
        {
            throw new ArgumentException(
                $"The transform of shape {Domain.Describe(shape.ToArray())} takes {inputSize} real numbers to {outputSize} "
                + $"(a complex one counts twice), but the input has {input.Length} and the output {output.Length}.",
                nameof(shape));
        }

        if (shape.Contains(0))
        {
            output.Clear();
            return;
        }

        fixed (double* from = input, to = output)
        {
            var clash = input.Overlaps(output) && (from != to || kind.IsHalving);
            var complexFirst = kind == TransformKind.RealBackward && steps.Length > 1;
            if (!clash && !complexFirst)
            {
                engine.Run(steps, from, to, scale);
                return;
            }

            using var scratch = new Scratch(inputSize);
            if (complexFirst)
            {
                engine.Run(steps.AsSpan(1), from, scratch.Start, 1);
            }
            else
            {
                input.CopyTo(new(scratch.Start, input.Length));
            }

            engine.Run(complexFirst ? steps.AsSpan(0, 1) : steps, scratch.Start, to, scale);
        }
    }

    /// <summary>The halved axis if there is one, then the others from the fastest to the slowest.</summary>
    private static AxisTransform[] Steps(TransformKind kind, ReadOnlySpan<int> shape, ReadOnlySpan<int> axes)
    {
        var valid = !shape.IsEmpty && !shape.ContainsAnyExceptInRange(0, int.MaxValue);
        for (var index = 0; index < axes.Length; index++)
        {
            valid &= (uint)axes[index] < shape.Length && axes.IndexOf(axes[index]) == index;
        }

        if (!valid)
        {
            throw new ArgumentException(
                $"Cannot transform the axes [{string.Join(", ", axes.ToArray())}] of the shape "
                + $"[{string.Join(", ", shape.ToArray())}]. Give a shape without negative lengths, and name each axis at most "
                + "once, counting from 0.", nameof(axes));
        }

        var steps = new AxisTransform[axes.IsEmpty ? shape.Length : axes.Length];
        var (count, halved) = (0, !kind.IsHalving ? -1 : axes.IsEmpty ? shape.Length - 1 : axes[^1]);
        if (kind.IsHalving)
        {
            steps[count++] = AxisTransform.Along(kind, shape, halved);
            var modes = shape.ToArray();
            modes[halved] = shape[halved] / 2 + 1;
            shape = modes;
            kind = kind.IsBackward ? TransformKind.Backward : TransformKind.Forward;
        }

        for (var axis = shape.Length - 1; axis >= 0; axis--)
        {
            if (axis != halved && (axes.IsEmpty || axes.Contains(axis)))
            {
                steps[count++] = AxisTransform.Along(kind, shape, axis);
            }
        }

        return steps;
    }

    private static ReadOnlySpan<double> Parts(ReadOnlySpan<Complex> values) => MemoryMarshal.Cast<Complex, double>(values);

    private static Span<double> Parts(Span<Complex> values) => MemoryMarshal.Cast<Complex, double>(values);
}
