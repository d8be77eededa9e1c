using System.Numerics;
using System.Runtime.InteropServices;

namespace Nifty.Benchmarks;

/// <summary>Random real values and room for their modes, aligned to cache lines.</summary>
internal sealed unsafe class TransformArrays : IDisposable
{
    private readonly Shape shape;
    private readonly int modes;

    public TransformArrays(Shape shape)
    {
        (this.shape, modes) = (shape, shape.Size / shape.Lengths[^1] * (shape.Lengths[^1] / 2 + 1));
        Input = NativeMemory.AlignedAlloc((nuint)shape.Size * sizeof(double), 64);
        Output = NativeMemory.AlignedAlloc((nuint)modes * (nuint)sizeof(Complex), 64);
        new RandomSource(1).Normal(new Unstructured(shape.Size)).Values.CopyTo(Values);
    }

    public void* Input { get; }

    public void* Output { get; }

    public Span<double> Values => new(Input, shape.Size);

    public Span<Complex> Modes => new(Output, modes);

    public void RealForward() => Fft.RealForward(Values, Modes, shape.Lengths);

    public void Dispose()
    {
        NativeMemory.AlignedFree(Input);
        NativeMemory.AlignedFree(Output);
    }
}
