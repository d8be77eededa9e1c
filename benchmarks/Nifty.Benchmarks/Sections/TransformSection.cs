namespace Nifty.Benchmarks;

/// <summary>Real forward transforms beside FFTW's, on the same arrays and one thread each.</summary>
internal sealed class TransformSection : ISection
{
    public string Name => "transforms";

    public IEnumerable<Row> Measure()
    {
        List<double> ratios = [];
        foreach (var shape in Shape.OfTransforms)
        {
            var work = $"real transform, {shape}, one thread";
            if (!Fftw.IsInstalled)
            {
                using var arrays = new TransformArrays(shape);
                yield return new(work, "≤ 1.3 × FFTW", Timing.Format(Timing.Fastest(arrays.RealForward)[0]));
                continue;
            }

            using var fftw = new Fftw(shape);
            RequireSameModes(fftw);
            var times = Timing.Fastest(fftw.Arrays.RealForward, fftw.RealForward);
            ratios.Add(times[0] / times[1]);
            var measured = $"{ratios[^1]:F2} × ({Timing.Format(times[0])} against {Timing.Format(times[1])})";
            yield return new(work, "≤ 1.3 × FFTW", measured, ratios[^1] <= 1.3);
        }

        if (ratios.Count > 0)
        {
            var mean = Math.Exp(ratios.Average(Math.Log));
            yield return new("real transforms, geometric mean", "≤ 1.0 × FFTW", $"{mean:F2} ×", mean <= 1);
        }
    }

    private static void RequireSameModes(Fftw fftw)
    {
        fftw.RealForward();
        var theirs = fftw.Arrays.Modes.ToArray();
        fftw.Arrays.Modes.Clear();
        fftw.Arrays.RealForward();
        var differences = theirs.Zip(fftw.Arrays.Modes.ToArray(), (a, b) => (a - b).Magnitude);
        var error = differences.Sum() / theirs.Sum(mode => mode.Magnitude);
        if (!(error < 1e-14))
        {
            throw new InvalidOperationException(
                $"The transform differs from FFTW's by {error:G2}, so the times are not comparable.");
        }
    }
}
