namespace D4po.Minimizers;

/// <summary>What variational inference found.</summary>
/// <param name="Samples">The samples of the last round.</param>
/// <param name="Rounds">The number of rounds taken.</param>
/// <param name="Converged">
/// Whether the centre settled, with every solve of the last round converged and no sample shrunk.
/// </param>
public sealed record VariationalResult(VariationalSamples Samples, int Rounds, bool Converged);

/// <summary>The samples of one variational round, each next to its mirror image, and how the round went.</summary>
public sealed class VariationalSamples : PosteriorSamples
{
    internal VariationalSamples(
        IEnumerable<Field> samples, VariationalInference method, MinimizationResult fit, ResidualPair[] pairs)
        : base(samples, fit.Position)
    {
        (Method, Fit) = (method, fit);
        ShrunkPairs = pairs.Count(pair => pair.Shrunk);
        UnsolvedPairs = pairs.Count(pair => !pair.Solved);
        SamplingProducts = pairs.Sum(pair => pair.Products);
    }

    /// <summary>The minimisation of the averaged energy. Each evaluation or product in it covers all samples.</summary>
    public MinimizationResult Fit { get; }

    /// <summary>
    /// The pairs that were pulled towards the centre because their energy exploded. They understate the spread.
    /// </summary>
    public int ShrunkPairs { get; }

    /// <summary>The pairs whose equations were not solved to the tolerance.</summary>
    public int UnsolvedPairs { get; }

    /// <summary>The metric products spent on drawing the residuals.</summary>
    public int SamplingProducts { get; }

    internal VariationalInference Method { get; }
}
