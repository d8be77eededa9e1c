namespace D4po.Inference;

/// <summary>The exact root for a block of inputs that is small enough to be probed column by column.</summary>
internal static class DenseRoot
{
    private const int MostInputs = 256;

    /// <summary>The most inputs times bins, which holds the cost to a few dozen products on a large image.</summary>
    private const double MostWork = 4e6;

    public static bool IsAffordable(Domain inputs, PhotonModel model) => inputs.Size is > 0 and <= MostInputs
        && inputs.Size * model.Observations.Sum(observation => (double)observation.Counts.Size) <= MostWork;

    /// <summary>L with L L† = (1 + M)⁻¹.</summary>
    public static LinearOperator Of(LinearOperator metric)
    {
        var size = metric.Domain.Size;
        var (values, vectors) = SymmetricEigen.Decompose([.. metric.ToDense().Cast<double>()], size);
        var root = Field.From(new Unstructured(size, size), entry =>
            vectors[entry % size * size + entry / size] / Math.Sqrt(1 + Math.Max(values[entry % size], 0)));
        return new DenseMatrix(metric.Domain, metric.Domain, root.Values);
    }
}
