using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Nifty.Benchmarks;

/// <summary>
/// One line of the table. <paramref name="Met"/> is null if there is no goal, or no way to judge it on this machine.
/// </summary>
internal sealed record Row(string Work, string Goal, string Measured, bool? Met = null);

/// <summary>Rows that belong together. To add a section, implement this and list it in Program.cs.</summary>
internal interface ISection
{
    /// <summary>The word that selects it on the command line.</summary>
    string Name { get; }

    /// <summary>Starts with <see cref="Workers.Count"/> at 1, and may change it.</summary>
    IEnumerable<Row> Measure();
}

/// <summary>Prints goals beside measured figures, in Markdown.</summary>
internal static class GoalTable
{
    /// <summary>Prints the named sections, or all, and returns the exit code. A missed goal is a result, not an error.</summary>
    public static int Print(string[] names, ISection[] sections)
    {
        if (names.Except(sections.Select(section => section.Name)).FirstOrDefault() is { } unknown)
        {
            var known = string.Join(", ", sections.Select(section => section.Name));
            Console.Error.WriteLine($"There is no section '{unknown}'. Choose from: {known}.");
            return 2;
        }

        var bits = Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256
            : Vector128.IsHardwareAccelerated ? 128 : 64;
        Console.WriteLine($"{RuntimeInformation.FrameworkDescription} on {RuntimeInformation.ProcessArchitecture}, "
            + $"{Environment.ProcessorCount} processors, {bits}-bit vectors.\n");
        Console.WriteLine("| Work | Goal | Measured | |\n| --- | --- | --- | --- |");
        foreach (var section in sections.Where(section => names.Length == 0 || names.Contains(section.Name)))
        {
            Workers.Count = 1;
            foreach (var (work, goal, measured, met) in section.Measure())
            {
                var verdict = met switch { true => "met", false => "**missed**", null => "" };
                Console.WriteLine($"| {work} | {goal} | {measured} | {verdict} |");
            }
        }

        Console.WriteLine(Timing.Unit is { } unit
            ? $"\nOne unit, FFTW's time for a real 350 × 350 transform on one thread, was {Timing.Format(unit)}."
            : "\nFFTW is not installed, so goals that refer to it were not judged.");
        return 0;
    }
}
