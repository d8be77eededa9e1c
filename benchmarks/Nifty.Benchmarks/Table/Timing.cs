using System.Diagnostics;

namespace Nifty.Benchmarks;

/// <summary>
/// Times in seconds. Other processes can only add to a time, so the minimum of many short runs is the steadiest figure.
/// </summary>
internal static class Timing
{
    private static readonly Lazy<double?> FftwUnit = new(() =>
    {
        using var fftw = Fftw.IsInstalled ? new Fftw(new(350, 350)) : null;
        return fftw is null ? null : Fastest(fftw.RealForward)[0];
    });

    /// <summary>FFTW's time for a real 350 × 350 transform on one thread; null without FFTW.</summary>
    public static double? Unit => FftwUnit.Value;

    /// <summary>The least time of each action. They take turns, so that all meet the same conditions.</summary>
    public static double[] Fastest(params Action[] actions)
    {
        const int FewestRounds = 7, FewestCalls = 3;
        const double SecondsPerAction = 0.5, SecondsPerTurn = 0.01;
        var best = Array.ConvertAll(actions, _ => double.PositiveInfinity);
        var clock = Stopwatch.StartNew();
        for (var round = 0; round < FewestRounds || clock.Elapsed.TotalSeconds < SecondsPerAction * actions.Length; round++)
        {
            for (var index = 0; index < actions.Length; index++)
            {
                // The first call of a turn refills the cache.
                for (var (calls, spent) = (0, 0.0); calls < FewestCalls || spent < SecondsPerTurn; calls++)
                {
                    var start = Stopwatch.GetTimestamp();
                    actions[index]();
                    var seconds = (Stopwatch.GetTimestamp() - start) / (double)Stopwatch.Frequency;
                    (best[index], spent) = (Math.Min(best[index], seconds), spent + seconds);
                }
            }
        }

        return best;
    }

    /// <summary>Whether a time is at most so many units; null without FFTW.</summary>
    public static bool? Within(double seconds, double units) => Unit is { } unit ? seconds <= units * unit : null;

    public static string Format(double seconds) =>
        seconds < 1e-3 ? $"{seconds * 1e6:F0} µs" : seconds < 1 ? $"{seconds * 1e3:F2} ms" : $"{seconds:F1} s";

    /// <summary>A time in units, where they are known, and on the clock.</summary>
    public static string InUnits(double seconds) =>
        Unit is { } unit ? $"{(seconds / unit).ToString(seconds < 100 * unit ? "F2" : "N0")} units ({Format(seconds)})"
            : Format(seconds);
}
