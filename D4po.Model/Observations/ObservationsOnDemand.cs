using System.Collections;

namespace D4po.Model;

/// <summary>Observations that are loaded when they are asked for, and stay in memory only while they are in use.</summary>
internal sealed class ObservationsOnDemand(int count, Func<int, Observation> load) : IReadOnlyList<Observation>
{
    private readonly WeakReference<Observation>?[] loaded = new WeakReference<Observation>?[count];
    private readonly Lock turn = new();

    public int Count => count;

    public Observation this[int index]
    {
        get
        {
            // Readers of files need not be fit for several threads.
            lock (turn)
            {
                if (loaded[index] is not { } earlier || !earlier.TryGetTarget(out var observation))
                {
                    loaded[index] = new(observation = load(index));
                }

                return observation;
            }
        }
    }

    public IEnumerator<Observation> GetEnumerator()
    {
        for (var index = 0; index < count; index++)
        {
            yield return this[index];
        }
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
