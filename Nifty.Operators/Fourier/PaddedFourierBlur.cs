using System.Numerics;
using System.Runtime.CompilerServices;
using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>
/// The plain route: pad, transform, multiply, transform back and crop. It serves single axes and the reference back end.
/// </summary>
internal sealed unsafe class PaddedFourierBlur : IBlur
{
    private readonly Engine engine = Engine.Current;
    private readonly int[] axes;
    private readonly int[] padded;
    private readonly int width;

    // Where each row of the field starts in the padded array.
    private readonly int[] rows = [0];
    private readonly double[] spectrum;

    public PaddedFourierBlur(BlurKernel kernel)
    {
        axes = kernel.Blurred;
        padded = [.. kernel.Axes.Select(axis => axis.Padded)];
        width = kernel.Axes[^1].Length;
        for (int axis = padded.Length - 2, stride = padded[^1]; axis >= 0; stride *= padded[axis--])
        {
            rows = BlurKernel.Offsets(kernel.Axes[axis].Length, cell => cell * stride, rows);
        }

        var scale = axes.Aggregate(1.0, (product, axis) => product / padded[axis]);
        spectrum = new double[AxisTransform.Along(TransformKind.RealForward, padded, axes[^1]).OutputSize];
        using var workspace = new Workspace();
        Fft.Run(engine, TransformKind.RealForward, kernel.Wrapped(0, padded, 0, workspace).Values, spectrum, padded, axes, scale);
    }

    public void Apply(double* from, double* to, bool adjoint)
    {
        var size = AxisTransform.Product(padded);
        using Scratch cellRoom = new(size), modeRoom = new(spectrum.Length);
        Span<double> cells = new(cellRoom.Start, size), modes = new(modeRoom.Start, spectrum.Length);
        cells.Clear();
        for (var row = 0; row < rows.Length; row++)
        {
            new Span<double>(from + row * width, width).CopyTo(cells[rows[row]..]);
        }

        Fft.Run(engine, TransformKind.RealForward, cells, modes, padded, axes, 1);
        Multiply((Complex*)modeRoom.Start, adjoint ? -1 : 1);
        Fft.Run(engine, TransformKind.RealBackward, modes, cells, padded, axes, 1);
        for (var row = 0; row < rows.Length; row++)
        {
            cells.Slice(rows[row], width).CopyTo(new(to + row * width, width));
        }
    }

    [MethodImpl(Pack.Hot)]
    private void Multiply(Complex* modes, double sign)
    {
        for (var mode = 0; mode < spectrum.Length / 2; mode++)
        {
            modes[mode] *= new Complex(spectrum[2 * mode], sign * spectrum[2 * mode + 1]);
        }
    }
}
