namespace D4po.Model.Latent;

/// <summary>
/// The run of neighbouring observations that this rank holds, and the exchanges with the ranks that hold the others. All ranks
/// must make the same calls in the same order. Indices count the observations of the whole model.
/// </summary>
public interface IObservationShare
{
    /// <summary>The index of this rank's first observation.</summary>
    int First { get; }

    /// <summary>The number of this rank's observations.</summary>
    int Count { get; }

    /// <summary>The values of all ranks one after another, in the order of their observations.</summary>
    double[] Join(double[] own);

    /// <summary>Writes the sum of one field for each observation, with the same bits for any number of ranks.</summary>
    /// <param name="writeTerm">Overwrites a field with the term of one of this rank's. It is called from several threads.</param>
    Field Sum(Action<int, Field> writeTerm, Field total);

    /// <summary>The sum of one energy for each observation, of which this rank creates only its own.</summary>
    Energy Sum(Domain domain, Func<int, Energy> createTerm);
}
