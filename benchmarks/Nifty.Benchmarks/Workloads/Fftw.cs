using System.Runtime.InteropServices;

namespace Nifty.Benchmarks;

/// <summary>
/// FFTW's real-to-complex transform on one thread, planned with FFTW_MEASURE. The library is loaded only if it is installed.
/// </summary>
internal sealed unsafe class Fftw : IDisposable
{
    private const uint Measure = 0;

    private static readonly nint Library = new[] { "libfftw3.so.3", "libfftw3.3.dylib", "libfftw3-3.dll" }
        .Select(name => NativeLibrary.TryLoad(name, out var handle) ? handle : 0).FirstOrDefault(handle => handle != 0);

    private readonly delegate* unmanaged<nint, void> execute = (delegate* unmanaged<nint, void>)Export("fftw_execute");
    private readonly nint plan;

    public Fftw(Shape shape)
    {
        Arrays = new(shape);
        var planner = (delegate* unmanaged<int, int*, void*, void*, uint, nint>)Export("fftw_plan_dft_r2c");

        // Planning overwrites the input.
        var values = Arrays.Values.ToArray();
        fixed (int* lengths = shape.Lengths)
        {
            plan = planner(shape.Lengths.Length, lengths, Arrays.Input, Arrays.Output, Measure);
        }

        values.CopyTo(Arrays.Values);
    }

    public static bool IsInstalled => Library != 0;

    public TransformArrays Arrays { get; }

    public void RealForward() => execute(plan);

    public void Dispose()
    {
        ((delegate* unmanaged<nint, void>)Export("fftw_destroy_plan"))(plan);
        Arrays.Dispose();
    }

    private static nint Export(string name) => NativeLibrary.GetExport(Library, name);
}
