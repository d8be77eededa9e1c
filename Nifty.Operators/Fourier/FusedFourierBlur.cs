using System.Runtime.CompilerServices;
using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>
/// Convolution along two or more axes, one plane at a time; a plane is everything from the first blurred axis on. Each axis is
/// padded only inside its own transform, so no line of zeros is transformed or stored, and the last axis goes forward, meets
/// the kernel and comes back in one visit to the cache. Between passes a plane holds all real parts, then all imaginary parts.
/// </summary>
internal sealed unsafe class FusedFourierBlur<T> : IBlur where T : unmanaged, IPack<T>
{
    private readonly BlurKernel kernel;
    private readonly int first;
    private readonly int planes;
    private readonly int[] cells;
    private readonly int[] padded;
    private readonly LineTransform<T>[] forward;
    private readonly LineTransform<T>[] backward;
    private readonly Filter[] filters;
    private readonly Filter[] adjointFilters;

    public FusedFourierBlur(BlurKernel kernel)
    {
        (this.kernel, first) = (kernel, kernel.Blurred[0]);
        (planes, cells) = (AxisTransform.Product(kernel.Cells.AsSpan(..first)), kernel.Cells[first..]);
        padded = Array.ConvertAll(kernel.Axes, axis => axis.Padded)[first..];
        (forward, backward) = (Transforms(TransformKind.RealForward), Transforms(TransformKind.RealBackward));

        var last = padded[kernel.Blurred[^1] - first];
        var slots = new Slots<T>(last, cell => cell);
        filters = new Filter[AxisTransform.Product(Array.ConvertAll(kernel.Axes, axis => axis.Taps).AsSpan(..first))];
        adjointFilters = new Filter[filters.Length];
        Workers.For(filters.Length, slice =>
        {
            var spectrum = Spectrum(slice, LaneFft<T>.Of(last), slots);
            filters[slice] = new(LaneFft<T>.Of(last), slots, spectrum, kernel.IsSymmetric, adjoint: false);
            adjointFilters[slice] = new(LaneFft<T>.Of(last), slots, spectrum, kernel.IsSymmetric, adjoint: true);
        });
    }

    public void Apply(double* from, double* to, bool adjoint)
    {
        var (size, kernelsInPlane) = (AxisTransform.Product(cells), kernel.Count / filters.Length);
        Engine.ForEachSlice(planes, plane =>
        {
            var filter = (adjoint ? adjointFilters : filters)[kernel.KernelOf(plane, first) / kernelsInPlane];
            Blur(0, cells, from + plane * size, to + plane * size, filter);
        });
    }

    private LineTransform<T>[] Transforms(TransformKind kind) =>
    [
        RealTransform<T>.Create(kind, padded[0], partsApart: true),
        .. kernel.Blurred[1..^1].Select(axis => new ComplexTransform<T>(padded[axis - first], kind.IsBackward)),
    ];

    /// <summary>
    /// Transforms along one blurred axis, leaves the later ones to the next level, and transforms back if there is a target.
    /// </summary>
    private void Blur(int level, int[] shape, double* from, double* to, LineTransform<T> innermost)
    {
        var axis = kernel.Blurred[level] - first;
        var (_, outer, length, inner) = AxisTransform.Along(default, shape, axis);
        var imaginary = level == 0 ? 0 : (nint)outer * length * inner;
        LineArray source = new(from, length, inner, imaginary), target = new(to, length, inner, imaginary);
        if (level == forward.Length)
        {
            LinePass<T>.Run(innermost, source, source, outer);
            return;
        }

        int[] next = [.. shape];
        next[axis] = level == 0 ? padded[0] / 2 + 1 : padded[axis];
        var size = AxisTransform.Product(next);
        using var scratch = new Scratch(2L * size);
        var modes = level == 0 ? new LineArray(scratch.Start, 2 * next[0], inner)
            : new LineArray(scratch.Start, next[axis], inner, size);
        LinePass<T>.Run(forward[level], source, modes, outer);
        Blur(level + 1, next, scratch.Start, to is null ? null : scratch.Start, innermost);
        if (to is not null)
        {
            LinePass<T>.Run(backward[level], modes, target, outer);
        }
    }

    /// <summary>
    /// The kernel takes the same way as a plane, so its spectrum comes out in the blocks and the order that the filter needs.
    /// </summary>
    private double[][] Spectrum(int slice, LaneFft<T> fft, Slots<T> slots)
    {
        var scale = kernel.Blurred.Aggregate(1.0, (product, axis) => product / padded[axis - first]);
        var recorder = new Recorder(fft, slots, scale, kernel.IsSymmetric);
        using var workspace = new Workspace();
        fixed (double* wrapped = kernel.Wrapped(first, padded, slice, workspace).Values)
        {
            Blur(0, padded, wrapped, null, recorder);
        }

        return [.. recorder.Blocks.Values];
    }

    private sealed class Recorder(LaneFft<T> fft, Slots<T> slots, double scale, bool real)
        : LineTransform<T>(slots, slots, fft.Room)
    {
        public SortedList<int, double[]> Blocks { get; } = [];

        [MethodImpl(Pack.Hot)]
        public override void Run(T* x, int block)
        {
            fft.ToScrambled(x);
            var step = real ? T.Width : 2 * T.Width;
            var modes = new double[fft.Scrambled.Length * step];
            fixed (double* start = modes)
            {
                for (var k = 0; k < fft.Scrambled.Length; k++)
                {
                    T.Store(x[k] * scale, start + k * step, start + k * step + T.Width, T.Width, step - T.Width);
                }
            }

            lock (Blocks)
            {
                Blocks.Add(block, modes);
            }
        }
    }

    /// <summary>Two forward transforms reverse a line, which the order of the output slots undoes.</summary>
    private sealed class Filter(LaneFft<T> fft, Slots<T> slots, double[][] spectrum, bool real, bool adjoint)
        : LineTransform<T>(slots, new(slots.Cells.Length, cell => (slots.Cells.Length - cell) % slots.Cells.Length), fft.Room)
    {
        [MethodImpl(Pack.Hot)]
        public override void Run(T* x, int block)
        {
            fft.ToScrambled(x);
            fixed (double* start = spectrum[block], next = spectrum[Math.Min(block + 1, spectrum.Length - 1)])
            {
                var factor = start;
                for (T* mode = x, end = x + fft.Scrambled.Length; mode < end; mode++, factor += real ? T.Width : 2 * T.Width)
                {
                    Pack.Prefetch<T>(next + (factor - start));
                    if (real)
                    {
                        *mode = T.TimesParts(*mode, T.Load(factor, factor));
                    }
                    else
                    {
                        *mode = T.Times(*mode, adjoint ? T.Conjugate(*(T*)factor) : *(T*)factor);
                    }
                }
            }

            fft.FromScrambled(x);
        }
    }
}
