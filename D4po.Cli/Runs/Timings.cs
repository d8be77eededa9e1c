using System.Diagnostics;

namespace D4po.Cli;

/// <summary>The time that each stage of a run took, in the order of their first ends.</summary>
internal sealed class Timings
{
    private readonly OrderedDictionary<string, TimeSpan> totals = [];

    public IEnumerable<KeyValuePair<string, TimeSpan>> Entries => totals;

    public void Add(string stage, TimeSpan time) => totals[stage] = totals.GetValueOrDefault(stage) + time;

    public T Measure<T>(string stage, Func<T> work)
    {
        var start = Stopwatch.GetTimestamp();
        var result = work();
        Add(stage, Stopwatch.GetElapsedTime(start));
        return result;
    }
}
