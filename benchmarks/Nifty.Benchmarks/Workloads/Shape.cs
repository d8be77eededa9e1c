namespace Nifty.Benchmarks;

/// <summary>The lengths of an array, as a benchmark's parameter.</summary>
public sealed class Shape(params int[] lengths)
{
    /// <summary>The real transforms that are held against FFTW.</summary>
    public static Shape[] OfTransforms =>
        [new(256, 256), new(350, 350), new(1024, 1024), new(2048, 2048), new(200, 400, 11), new(128, 128, 128), new(65536)];

    public int[] Lengths => lengths;

    public int Size => lengths.Aggregate(1, (size, length) => size * length);

    public override string ToString() => string.Join(" × ", lengths);
}
