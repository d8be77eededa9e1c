namespace D4po.Inference;

/// <summary>One rank's observations, which are the terms that a <see cref="DistributedEnergy"/> gives it.</summary>
internal sealed class RankShare : IObservationShare
{
    private readonly ICommunicator ranks;
    private readonly int observations;

    public RankShare(ICommunicator ranks, int observations)
    {
        // A rank that is alone runs its chains on threads, which its communicator need not allow.
        (this.ranks, this.observations) = (ranks.Size == 1 ? Communicator.Local : ranks, observations);
        (First, Count) = ranks.OwnTerms(observations).GetOffsetAndLength(observations);
    }

    public int First { get; }

    public int Count { get; }

    public double[] Join(double[] own)
    {
        List<double> all = [];
        Array.ForEach(ranks.Distribute(ranks.Size, _ => own), all.AddRange);
        return [.. all];
    }

    public Field Sum(Action<int, Field> writeTerm, Field total) => ranks.Sum(observations, writeTerm, total);

    public Energy Sum(Domain domain, Func<int, Energy> createTerm) =>
        new DistributedEnergy(ranks, domain, observations, createTerm);
}
