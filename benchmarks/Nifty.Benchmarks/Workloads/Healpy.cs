using System.Diagnostics;
using System.Globalization;

namespace Nifty.Benchmarks;

/// <summary>healpy's transforms on one thread, timed inside a Python process so that its start does not count.</summary>
internal static class Healpy
{
    private const string Script = """
        import sys, timeit, numpy as np, healpy as hp
        nside, lmax = map(int, sys.argv[1:])
        sky = np.random.default_rng(1).normal(size=12 * nside * nside)
        alm = hp.map2alm(sky, lmax, iter=0)
        for work in (lambda: hp.alm2map(alm, nside)), (lambda: hp.map2alm(sky, lmax, iter=0)):
            calls = max(21, int(0.5 / timeit.timeit(work, number=1)))
            print(min(timeit.repeat(work, number=1, repeat=calls)))
        """;

    /// <summary>
    /// The least seconds for a synthesis and for an analysis without iterations; null if no Python has healpy.
    /// </summary>
    public static double[]? Fastest(HealpixSphere sphere)
    {
        var folders = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator);
        foreach (var python in folders.Select(folder => Path.Combine(folder, "python3")).Where(File.Exists))
        {
            using var process = Process.Start(new ProcessStartInfo(python, ["-c", Script, $"{sphere.Nside}", $"{sphere.LMax}"])
            {
                RedirectStandardOutput = true,
                RedirectStandardError = true,
                Environment = { ["OMP_NUM_THREADS"] = "1" },
            })!;
            process.BeginErrorReadLine();
            var lines = process.StandardOutput.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries);
            process.WaitForExit();
            if (process.ExitCode == 0)
            {
                return Array.ConvertAll(lines, line => double.Parse(line, CultureInfo.InvariantCulture));
            }
        }

        return null;
    }
}
