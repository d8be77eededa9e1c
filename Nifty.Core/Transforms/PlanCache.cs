namespace Nifty.Transforms;

/// <summary>
/// Plans by length, kept for the life of the process. They are immutable, so a race may build one twice but does no harm.
/// </summary>
internal sealed class PlanCache<TPlan>(Func<int, TPlan> create) where TPlan : class
{
    private readonly Dictionary<int, TPlan> plans = [];

    public TPlan this[int length]
    {
        get
        {
            lock (plans)
            {
                if (plans.TryGetValue(length, out var known))
                {
                    return known;
                }
            }

            // Outside the lock, because one plan may need others.
            var plan = create(length);
            lock (plans)
            {
                return plans.TryAdd(length, plan) ? plan : plans[length];
            }
        }
    }
}
