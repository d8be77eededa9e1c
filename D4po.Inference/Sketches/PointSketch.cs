using System.Numerics.Tensors;

namespace D4po.Inference;

/// <summary>A point source in one sample.</summary>
/// <param name="sample">The sample's number, from 0.</param>
/// <param name="cell">The cell that holds it.</param>
/// <param name="place">Null if it has none within its cell.</param>
/// <param name="flux">Its flux in each block of the other axes.</param>
public sealed class SketchedPoint(int sample, int cell, SkyPoint? place, double[] flux)
{
    /// <summary>The sample's number, from 0.</summary>
    public int Sample => sample;

    /// <summary>The cell that holds it.</summary>
    public int Cell => cell;

    /// <summary>Null if it has none within its cell.</summary>
    public SkyPoint? Place => place;

    /// <summary>Its flux in each block of the other axes.</summary>
    public IReadOnlyList<double> Flux => flux;

    internal double[] Values => flux;
}

/// <summary>The samples of point sources, as lists. Cells that no list names count as independent of each other.</summary>
public sealed class PointSketch : FluxSketch
{
    private readonly ILookup<int, SketchedPoint> byCell;

    /// <summary>The numbers of bins in the axes before that of the sources, in that one, and after it.</summary>
    private readonly int outer, cells, inner;

    /// <summary>Takes the lists.</summary>
    /// <param name="over">The place of the sources' axis among the component's.</param>
    /// <param name="tilings">Of the other axes.</param>
    /// <exception cref="ArgumentException">A point does not fit the rest.</exception>
    public PointSketch(
        Field mean, Field standardDeviation, int samples, int over, IReadOnlyList<Tiling> tilings,
        IReadOnlyList<SketchedPoint> points)
        : base(mean, standardDeviation, samples, tilings, tilings.Count + 1)
    {
        static int Bins(IEnumerable<Tiling> some) => some.Aggregate(1, (bins, tiling) => bins * tiling.Cells);
        (Over, Points, byCell) = (over, points, points.ToLookup(point => point.Cell));
        (outer, inner) = (Bins(tilings.Take(over)), Bins(tilings.Skip(over)));
        (cells, var blocks) = (mean.Size / (outer * inner), Tiling.Blocks(tilings));
        if (samples < 1 || (uint)over > tilings.Count || standardDeviation.Size != mean.Size
            || points.Any(point => (uint)point.Sample >= samples || (uint)point.Cell >= cells || point.Flux.Count != blocks))
        {
            throw new ArgumentException("The points, the maps and the tiles differ in their sizes.");
        }
    }

    /// <summary>The place of the sources' axis among the component's.</summary>
    public int Over { get; }

    /// <summary>The points of all samples.</summary>
    public IReadOnlyList<SketchedPoint> Points { get; }

    /// <inheritdoc/>
    public override FluxSketch Within(int axis, double[] shares, Func<SketchedPoint, bool>? holds = null) =>
        axis == Over ? InSameRegions(Gathered(Listed(axis, shares), holds), axis) : base.Within(axis, shares, holds);

    /// <inheritdoc/>
    public override Func<int, FluxSum> Along(int axis, IReadOnlyList<double[]?> weights) => axis == Over
        ? base.Along(axis, weights)
        : InSameRegions(Gathered(Listed(Over, weights[Over]), null), Over)
            .Along(axis, [.. weights.Select((along, index) => index == Over ? null : along)]);

    internal override FluxSum SumOf((int Cell, double Weight)[][] weights) =>
        Gathered(weights[Over], null).SumOf([.. weights.Select((along, axis) => axis == Over ? [(0, 1)] : along)]);

    private protected override int CellsAlong(int axis) => axis == Over ? cells : Tilings[axis < Over ? axis : axis - 1].Cells;

    /// <summary>The sources of a region as one extended component, whose axis <see cref="Over"/> has a single cell.</summary>
    private BlockSketch Gathered((int Cell, double Weight)[] shares, Func<SketchedPoint, bool>? holds)
    {
        var bins = new Unstructured(outer * inner);
        var (mean, listed, unlisted, blocks) = (new Field(bins), new Field(bins), new Field(bins), Tiling.Blocks(Tilings));
        double[][] sums = [.. Enumerable.Range(0, Samples).Select(_ => new double[blocks])];
        foreach (var (cell, weight) in shares)
        {
            var isListed = byCell.Contains(cell);
            var share = isListed ? AddPoints(byCell[cell], weight, holds, sums) : weight;
            for (var bin = 0; bin < mean.Size; bin++)
            {
                var index = (bin / inner * cells + cell) * inner + bin % inner;
                mean[bin] += share * Mean[index];
                (isListed ? listed : unlisted)[bin] += share * StandardDeviation[index] * share * StandardDeviation[index];
            }
        }

        Tiling[] tilings = [.. Tilings.Take(Over), Tiling.Whole(new Unstructured(1)), .. Tilings.Skip(Over)];
        var deviations = BlockSketch.Centred(Samples, blocks, (sample, block) => sums[sample][block]);
        return new(mean, listed.Sqrt(), tilings, deviations) { Unsampled = unlisted.Sqrt() };
    }

    /// <summary>
    /// Adds what a region takes of a cell's points to each sample's sums, and returns the share of their flux that is.
    /// </summary>
    private static double AddPoints(
        IEnumerable<SketchedPoint> points, double share, Func<SketchedPoint, bool>? holds, double[][] sums)
    {
        var (inside, all) = (0.0, 0.0);
        foreach (var point in points)
        {
            var (weight, flux) = (share >= 1 || holds is null ? share : holds(point) ? 1 : 0, point.Values.Sum());
            TensorPrimitives.MultiplyAdd(point.Values, weight, sums[point.Sample], sums[point.Sample]);
            (inside, all) = (inside + weight * flux, all + flux);
        }

        return all > 0 ? inside / all : share;
    }
}
