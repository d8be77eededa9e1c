namespace D4po.Inference;

/// <summary>
/// Some dozens of posterior samples of a component, in so little detail that every run can keep them. With the mean and the
/// standard deviation of each bin, they give the flux in any region and its error.
/// </summary>
public abstract class FluxSketch
{
    private double[]?[] fixedWeights;

    private protected FluxSketch(Field mean, Field standardDeviation, int samples, IReadOnlyList<Tiling> tilings, int axes) =>
        (Mean, StandardDeviation, Samples, Tilings, fixedWeights) =
            (mean, standardDeviation, samples, tilings, new double[axes][]);

    /// <summary>
    /// The number of samples. Without any, the error of a sum is the sum of the errors, which is an upper limit.
    /// </summary>
    public int Samples { get; }

    /// <summary>The tiles along each axis but that of point sources. A block is a product of one tile of each.</summary>
    public IReadOnlyList<Tiling> Tilings { get; }

    private protected Field Mean { get; }

    private protected Field StandardDeviation { get; }

    /// <summary>For a component of which no samples were kept.</summary>
    /// <param name="mean">On the product of <paramref name="axes"/>.</param>
    public static FluxSketch WithoutSamples(Field mean, Field standardDeviation, IEnumerable<Domain> axes) =>
        new BlockSketch(mean, standardDeviation, [.. axes.Select(Tiling.Whole)], []) { Unsampled = standardDeviation };

    /// <summary>Keeps whole samples as they are.</summary>
    /// <param name="mean">On the product of <paramref name="axes"/>, as are the samples.</param>
    public static FluxSketch OfWholeSamples(
        Field mean, Field standardDeviation, IEnumerable<Domain> axes, IEnumerable<Field> samples)
    {
        Field[] all = [.. samples];
        var deviations = BlockSketch.Centred(all.Length, mean.Size, (sample, bin) => all[sample][bin]);
        return new BlockSketch(mean, standardDeviation, [.. axes.Select(Tiling.OfCells)], deviations);
    }

    /// <summary>The sum of the flux in each bin times the weights of its cells.</summary>
    /// <param name="weights">For each axis, a weight of zero or more for each cell, or null for 1 everywhere.</param>
    public FluxSum Sum(IReadOnlyList<double[]?> weights) => SumOf(Listed(weights));

    /// <summary>For each cell of one axis, the <see cref="Sum"/> over the others: a spectrum or a light curve.</summary>
    public virtual Func<int, FluxSum> Along(int axis, IReadOnlyList<double[]?> weights)
    {
        var listed = Listed(weights);
        var own = listed[axis].ToDictionary();
        return cell => SumOf([.. listed.Select(
            (cells, index) => index != axis ? cells : own.TryGetValue(cell, out var weight) ? [(cell, weight)] : [])]);
    }

    /// <summary>The part of the flux that lies in a region of one axis. Later sums give null as that axis's weights.</summary>
    /// <param name="shares">How much of each cell lies in the region.</param>
    /// <param name="holds">Decides on point sources in the cells that the edge cuts; else they count by the cell's share.</param>
    public virtual FluxSketch Within(int axis, double[] shares, Func<SketchedPoint, bool>? holds = null)
    {
        var part = (FluxSketch)MemberwiseClone();
        part.fixedWeights = [.. fixedWeights.Select((weights, index) => index == axis ? Product(weights, shares) : weights)];
        return part;
    }

    /// <param name="weights">For each axis, the cells whose weight is above zero.</param>
    internal abstract FluxSum SumOf((int Cell, double Weight)[][] weights);

    private protected abstract int CellsAlong(int axis);

    private protected (int Cell, double Weight)[] Listed(int axis, double[]? weights) =>
        weights is not null && (weights.Length != CellsAlong(axis) || !weights.All(weight => weight >= 0))
            ? throw new ArgumentException($"Axis {axis} needs {CellsAlong(axis)} weights, none below zero.", nameof(weights))
            : Product(weights, fixedWeights[axis]) is { } all
                ? [.. all.Index().Where(cell => cell.Item > 0)]
                : [.. Enumerable.Range(0, CellsAlong(axis)).Select(cell => (cell, 1.0))];

    /// <summary>Hands the regions of this sketch on to one that was reduced from it along an axis.</summary>
    private protected FluxSketch InSameRegions(FluxSketch reduced, int axis)
    {
        reduced.fixedWeights = [.. fixedWeights.Select((weights, index) => index == axis ? null : weights)];
        return reduced;
    }

    private (int Cell, double Weight)[][] Listed(IReadOnlyList<double[]?> weights) => weights.Count == fixedWeights.Length
        ? [.. weights.Select((along, axis) => Listed(axis, along))]
        : throw new ArgumentException($"Give weights, or null, for each of the {fixedWeights.Length} axes.", nameof(weights));

    private static double[]? Product(double[]? first, double[]? second) =>
        first is null || second is null ? first ?? second : [.. first.Zip(second, (a, b) => a * b)];
}
