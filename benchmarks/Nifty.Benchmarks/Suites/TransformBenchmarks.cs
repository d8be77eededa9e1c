using System.Numerics;
using BenchmarkDotNet.Attributes;
using MathNet.Numerics.IntegralTransforms;

namespace Nifty.Benchmarks;

/// <summary>Real forward transforms by each library that is installed, on one thread.</summary>
public class PeerBenchmarks
{
    private Action transform = null!;
    private IDisposable arrays = null!;

    public static IEnumerable<Shape> Shapes => Shape.OfTransforms;

    public static IEnumerable<string> Libraries =>
        new[] { "Nifty", "MathNet", "FftSharp", "FFTW" }.SkipLast(Fftw.IsInstalled ? 0 : 1);

    [ParamsSource(nameof(Shapes))]
    public Shape Shape { get; set; } = null!;

    [ParamsSource(nameof(Libraries))]
    public string Library { get; set; } = "";

    [GlobalSetup]
    public void Setup()
    {
        Workers.Count = MathNet.Numerics.Control.MaxDegreeOfParallelism = 1;
        Fft.Backend = Library == "FftSharp" ? FftBackend.FftSharp : FftBackend.Tuned;
        if (Library == "FFTW")
        {
            var fftw = new Fftw(Shape);
            (arrays, transform) = (fftw, fftw.RealForward);
        }
        else
        {
            var own = new TransformArrays(Shape);
            (arrays, transform) = (own, Library == "MathNet" ? () => MathNetForward(own) : own.RealForward);
        }
    }

    [GlobalCleanup]
    public void Cleanup()
    {
        Fft.Backend = FftBackend.Tuned;
        arrays.Dispose();
    }

    [Benchmark]
    public void RealForward() => transform();

    /// <summary>MathNet's managed code transforms only single lines.</summary>
    private void MathNetForward(TransformArrays data)
    {
        var line = new Complex[Shape.Lengths[^1]];
        var stride = line.Length / 2 + 1;
        for (var row = 0; row < Shape.Size / line.Length; row++)
        {
            for (var cell = 0; cell < line.Length; cell++)
            {
                line[cell] = data.Values[row * line.Length + cell];
            }

            Fourier.Forward(line, FourierOptions.NoScaling);
            line.AsSpan(0, stride).CopyTo(data.Modes[(row * stride)..]);
        }

        for (var axis = Shape.Lengths.Length - 2; axis >= 0; stride *= Shape.Lengths[axis--])
        {
            line = new Complex[Shape.Lengths[axis]];
            for (var index = 0; index < data.Modes.Length / line.Length; index++)
            {
                var modes = data.Modes[(index / stride * line.Length * stride + index % stride)..];
                for (var cell = 0; cell < line.Length; cell++)
                {
                    line[cell] = modes[cell * stride];
                }

                Fourier.Forward(line, FourierOptions.NoScaling);
                for (var cell = 0; cell < line.Length; cell++)
                {
                    modes[cell * stride] = line[cell];
                }
            }
        }
    }
}

/// <summary>Each kind of transform, at smooth and at prime lengths.</summary>
public class TransformBenchmarks : FieldBenchmarks
{
    public override IEnumerable<Shape> Shapes => [.. base.Shapes, new(509, 509), new(65536), new(65537)];

    private Complex[] Modes { get; set; } = [];

    private Complex[] Transformed { get; set; } = [];

    [Benchmark]
    public void ComplexForward() => Fft.Forward(Modes, Transformed, Shape.Lengths);

    [Benchmark]
    public void Hartley() => Fft.Hartley(X.Values, Result.Values, Shape.Lengths);

    [Benchmark]
    public void CosineForward() => Fft.CosineForward(X.Values, Result.Values, Shape.Lengths);

    [Benchmark]
    public void CosineBackward() => Fft.CosineBackward(X.Values, Result.Values, Shape.Lengths);

    protected override void Prepare() =>
        (Modes, Transformed) = ([.. X.ToArray().Zip(Y.ToArray(), (re, im) => new Complex(re, im))], new Complex[Shape.Size]);
}
