namespace D4po.Minimizers;

/// <summary>A group of processes (ranks) that run the same program and share its independent tasks.</summary>
public interface ICommunicator
{
    /// <summary>The number of this process, from 0.</summary>
    int Rank { get; }

    /// <summary>The number of processes.</summary>
    int Size { get; }

    /// <summary>
    /// Overwrites the values with those of rank <paramref name="root"/>. Every rank must call it, with the same length.
    /// </summary>
    void Broadcast(Span<double> values, int root);
}
