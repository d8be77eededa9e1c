using System.Collections.Concurrent;
using System.Diagnostics;

namespace Nifty;

/// <summary>
/// Records which operators and energies take the time, on all threads, from <see cref="Start"/> until it is disposed.
/// Each is charged its own time, without that of the operators it calls.
/// </summary>
public sealed class OperatorProfile : IDisposable
{
    private static OperatorProfile? active;

    [ThreadStatic]
    private static long ticksOfCallees;

    private readonly ConcurrentDictionary<string, (long Calls, long Ticks)> totals = new();

    private OperatorProfile()
    {
    }

    /// <summary>Each kind of operator with the shape it works on, its calls and its time, the slowest first.</summary>
    public IReadOnlyList<(string Name, long Calls, TimeSpan Time)> Entries =>
    [
        .. totals.OrderByDescending(entry => entry.Value.Ticks)
            .Select(entry => (entry.Key, entry.Value.Calls, Stopwatch.GetElapsedTime(0, entry.Value.Ticks))),
    ];

    /// <summary>Starts recording. Only one profile records at a time.</summary>
    public static OperatorProfile Start()
    {
        var profile = new OperatorProfile();
        return Interlocked.CompareExchange(ref active, profile, null) is null
            ? profile
            : throw new InvalidOperationException("Another profile is recording. Dispose it first.");
    }

    /// <summary>Stops recording.</summary>
    public void Dispose() => Interlocked.CompareExchange(ref active, null, this);

    /// <summary>The entries as a table.</summary>
    public override string ToString() => string.Join('\n', Entries
        .Select(entry => $"{entry.Time.TotalMilliseconds,10:F1} {entry.Calls,8}  {entry.Name}")
        .Prepend($"{"ms",10} {"calls",8}  operator"));

    internal static Timer Time(Operator map) =>
        active is null || map.IsComposite ? default : new Timer(active, map.Name, map.Target);

    internal static Timer Time(Energy energy) =>
        active is null || energy.IsComposite ? default : new Timer(active, energy.GetType().Name, energy.Domain);

    /// <summary>Gives an energy's gradient and metric, which are computed later than its value, lines of their own.</summary>
    internal static EnergyExpansion TimeDerivatives(Energy energy, EnergyExpansion expansion) =>
        active is null || energy.IsComposite ? expansion : WithTimers(energy, expansion);

    private static EnergyExpansion WithTimers(Energy energy, EnergyExpansion expansion)
    {
        Timer Begin(string part) =>
            active is { } profile ? new(profile, $"{energy.GetType().Name} {part}", energy.Domain) : default;

        void WriteGradient(Field gradient)
        {
            using var timer = Begin("gradient");
            expansion.WriteGradient(gradient);
        }

        LinearOperator Metric()
        {
            using var timer = Begin("metric");
            return expansion.Metric();
        }

        return new(expansion.Value, WriteGradient, Metric);
    }

    internal readonly struct Timer : IDisposable
    {
        private readonly OperatorProfile? profile;
        private readonly string? key;
        private readonly long start;
        private readonly long earlierCallees;

        public Timer(OperatorProfile profile, string name, Domain domain)
        {
            (this.profile, key) = (profile, $"{name} [{Domain.Describe(domain.Shape)}]");
            (earlierCallees, ticksOfCallees) = (ticksOfCallees, 0);
            start = Stopwatch.GetTimestamp();
        }

        public void Dispose()
        {
            if (profile is not null)
            {
                var elapsed = Stopwatch.GetTimestamp() - start;
                var own = elapsed - ticksOfCallees;
                ticksOfCallees = earlierCallees + elapsed;
                profile.totals.AddOrUpdate(
                    key!, static (_, own) => (1, own), static (_, total, own) => (total.Calls + 1, total.Ticks + own), own);
            }
        }
    }
}
