using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace D4po.Inference;

/// <summary>The samples of an extended component, as sums over blocks of bins.</summary>
/// <remarks>
/// Whole blocks need nothing but the samples. For a part of a block, the variance is known at both ends: for one bin from its
/// standard deviation s, and for all from the samples. In between, Var / (Σ s)² is taken to be a power of the number of bins.
/// What the block's sum does not explain is as correlated as those sums between blocks that are cut alike, such as the bands of
/// one tile of the sky. Otherwise it is correlated only with that of its neighbours, as neighbouring bins are.
/// </remarks>
public sealed class BlockSketch : FluxSketch
{
    /// <summary>Four blocks meet at a corner, so a part of one touches up to three others.</summary>
    private const double Neighbours = 3;

    /// <summary>Shared with the copies that <see cref="FluxSketch.Within"/> makes.</summary>
    private readonly Lazy<(double[] Linear, double[] Squared)> spreads;

    /// <summary>Takes the sums.</summary>
    /// <param name="deviations">For each block, how far its sum is from the samples' mean in each sample.</param>
    /// <exception cref="ArgumentException">The sizes do not fit together.</exception>
    public BlockSketch(Field mean, Field standardDeviation, IReadOnlyList<Tiling> tilings, IReadOnlyList<double[]> deviations)
        : base(mean, standardDeviation, deviations is [var first, ..] ? first.Length : 0, tilings, tilings.Count)
    {
        var cells = tilings.Aggregate(1L, (size, tiling) => size * tiling.Cells);
        if (mean.Size != cells || standardDeviation.Size != cells || (Samples > 0 && deviations.Count != Tiling.Blocks(tilings)))
        {
            throw new ArgumentException("The tiles, the maps and the samples differ in their sizes.");
        }

        Deviations = deviations;
        spreads = new(() => (
            Tiling.SumBlocks(tilings, standardDeviation.Values),
            Tiling.SumBlocks(tilings, standardDeviation.Values, squared: true)));
    }

    /// <summary>For each block, with the last axis fastest, how far its sum is from the samples' mean in each sample.</summary>
    public IReadOnlyList<double[]> Deviations { get; }

    /// <summary>For each block, the variance of scales that the data say nothing about and the samples leave out.</summary>
    public IReadOnlyList<double>? HiddenVariances { get; init; }

    /// <summary>The standard deviation of flux that the samples leave out.</summary>
    internal Field? Unsampled { get; init; }

    /// <summary>Turns each sample's sums into each block's deviations.</summary>
    internal static double[][] Centred(int samples, int blocks, Func<int, int, double> sumOf) =>
        [.. Enumerable.Range(0, blocks).Select(block =>
        {
            var values = new double[samples];
            for (var sample = 0; sample < samples; sample++)
            {
                values[sample] = sumOf(sample, block);
            }

            TensorPrimitives.Subtract(values, Kernels.Sum(values) / samples, values);
            return values;
        })];

    internal override FluxSum SumOf((int Cell, double Weight)[][] weights)
    {
        var cuts = Tilings.Zip(weights, (tiling, along) => new Cut(tiling, along)).ToArray();
        var (parts, mean, unsampled) = Gather(cuts);

        // Blocks of one family differ only in tiles that are not cut, and so lose the same part.
        (int Block, int Family)[] blocks = [(0, 0)];
        foreach (var (cut, tiling) in cuts.Zip(Tilings))
        {
            blocks = [.. blocks.SelectMany(outer => cut.Tiles.Select((tile, place) => (
                outer.Block * tiling.Tiles.Count + tile,
                outer.Family * cut.Tiles.Count + (cut.IsWhole(place) ? cut.FirstWhole : place))))];
        }

        var (deviations, residuals, variance) = (new double[Samples], new Dictionary<int, double[]>(), 0.0);
        var (correlations, weight) = (0.0, 0.0);
        for (var touched = 0; touched < blocks.Length && Samples > 0; touched++)
        {
            var (block, family) = blocks[touched];
            var (slope, residual, independent) = Regress(parts[touched], block);
            TensorPrimitives.MultiplyAdd(Deviations[block], slope, deviations, deviations);
            variance += independent;
            if (residual > 0)
            {
                var sum = residuals.TryGetValue(family, out var known) ? known : residuals[family] = new double[Samples];
                TensorPrimitives.MultiplyAdd(Deviations[block], residual, sum, sum);
                var size = residual * residual * FluxSum.Variance(Deviations[block]);
                (correlations, weight) = (correlations + size * NeighbourCorrelation(block), weight + size);
            }
        }

        variance += weight > 0 ? Joint([.. residuals.Values.Select(sum => FluxSum.Variance(sum))], correlations / weight) : 0;
        return new FluxSum(mean, deviations, variance, unsampled).Times(cuts.Aggregate(1.0, (scale, cut) => scale * cut.Scale));
    }

    private protected override int CellsAlong(int axis) => Tilings[axis].Cells;

    /// <summary>The variance of a sum of terms with these variances, each of which is correlated with its neighbours.</summary>
    private static double Joint(double[] variances, double correlation) => variances.Sum() is > 0 and var apart
        ? apart * (1 + correlation * Math.Min(Math.Pow(variances.Sum(Math.Sqrt), 2) / apart - 1, Neighbours))
        : 0;

    /// <summary>The correlation ρ of two bins side by side, for which Var / (Σ s)² is (1 + ρ) / 2.</summary>
    private double NeighbourCorrelation(int block) => Math.Clamp(2 * Coherence(block, 2) - 1, 0, 1);

    /// <summary>Var / (Σ s)² for a part of a block. Its number of bins is the effective one, (Σ s)² / Σ s².</summary>
    private double Coherence(int block, double bins)
    {
        var square = Math.Pow(spreads.Value.Linear[block], 2);
        var logBins = Math.Log(square / spreads.Value.Squared[block]);
        return Math.Pow(VarianceOf(block) / square, logBins < 1e-9 ? 1 : Math.Clamp(Math.Log(bins) / logBins, 0, 1));
    }

    private double VarianceOf(int block) => FluxSum.Variance(Deviations[block]) + (HiddenVariances?[block] ?? 0);

    /// <summary>Visits the bins that have a weight.</summary>
    private (Part[] Parts, double Mean, double Unsampled) Gather(Cut[] cuts)
    {
        (int Cell, int Block, double Weight)[] lines = [(0, 0, 1)];
        foreach (var (cut, tiling) in cuts.Zip(Tilings).SkipLast(1))
        {
            lines = [.. lines.SelectMany(line => cut.Cells.Select(
                at => (line.Cell * tiling.Cells + at.Cell, line.Block * cut.Tiles.Count + at.Tile, line.Weight * at.Weight)))];
        }

        var parts = new Part[cuts.Aggregate(1, (count, cut) => count * cut.Tiles.Count)];
        var (mean, unsampled, length) = (0.0, 0.0, Tilings[^1].Cells);
        foreach (var line in lines)
        {
            var means = Mean.Values.Slice(line.Cell * length, length);
            var errors = StandardDeviation.Values.Slice(line.Cell * length, length);
            foreach (var at in cuts[^1].Cells)
            {
                var (weight, error) = (line.Weight * at.Weight, errors[at.Cell]);
                ref var part = ref parts[line.Block * cuts[^1].Tiles.Count + at.Tile];
                part = new(part.Linear + weight * error, part.Squared + weight * error * weight * error,
                    part.Mixed + weight * error * error);
                mean += weight * means[at.Cell];
                unsampled += Unsampled is null ? 0 : weight * Unsampled[line.Cell * length + at.Cell];
            }
        }

        return (parts, mean, unsampled);
    }

    /// <summary>
    /// A part's deviation as a multiple of its block's, the size of what this leaves in the same measure, and the variance of
    /// what is not sampled at all.
    /// </summary>
    private (double Slope, double Residual, double Independent) Regress(Part part, int block)
    {
        var (linear, squared) = (spreads.Value.Linear[block], spreads.Value.Squared[block]);
        var (whole, hidden) = (VarianceOf(block), HiddenVariances?[block] ?? 0);
        if (!(whole > 0 && squared > 0))
        {
            return (0, 0, part.Squared);
        }

        double OfPart(double sum, double squares) =>
            sum > 0 && squares > 0 ? sum * sum * Coherence(block, sum * sum / squares) : 0;

        var inside = OfPart(part.Linear, part.Squared);
        var outside = OfPart(linear - part.Linear, squared - 2 * part.Mixed + part.Squared);
        var slope = Math.Clamp((whole + inside - outside) / (2 * whole), 0, Math.Sqrt(inside / whole));
        return (slope, Math.Sqrt(Math.Max(inside / whole - slope * slope, 0)), inside / whole * hidden);
    }

    /// <summary>Σ w s, Σ (w s)² and Σ w s² over a block's bins, with their weights w and standard deviations s.</summary>
    private readonly record struct Part(double Linear, double Squared, double Mixed);

    /// <summary>The cells of an axis that have a weight, which is scaled to at most 1, and the tiles that hold them.</summary>
    private sealed class Cut
    {
        /// <summary>For each tile, the weight of its first cell, and how many of its cells do not have that weight.</summary>
        private readonly List<(double Weight, int Others)> evenness = [];

        public Cut(Tiling tiling, (int Cell, double Weight)[] weights)
        {
            (Scale, Cells) = (weights.Length == 0 ? 0 : weights.Max(cell => cell.Weight), new (int, int, double)[weights.Length]);
            var places = new Dictionary<int, int>();
            foreach (var (index, (cell, weight)) in weights.Index())
            {
                if (!places.TryGetValue(tiling.TileOf[cell], out var place))
                {
                    places[tiling.TileOf[cell]] = place = Tiles.Count;
                    Tiles.Add(tiling.TileOf[cell]);
                    evenness.Add((weight, tiling.Tiles[Tiles[^1]].Rows * tiling.Tiles[Tiles[^1]].Columns));
                }

                Cells[index] = (cell, place, weight / Scale);
                CollectionsMarshal.AsSpan(evenness)[place].Others -= weight == evenness[place].Weight ? 1 : 0;
            }

            FirstWhole = evenness.FindIndex(tile => tile.Others == 0);
        }

        public double Scale { get; }

        public List<int> Tiles { get; } = [];

        /// <summary>The place among <see cref="Tiles"/> of the first that <see cref="IsWhole"/>.</summary>
        public int FirstWhole { get; }

        /// <summary>Each with its tile's place among <see cref="Tiles"/>.</summary>
        public (int Cell, int Tile, double Weight)[] Cells { get; }

        /// <summary>Whether all cells of a tile have one weight.</summary>
        public bool IsWhole(int place) => evenness[place].Others == 0;
    }
}
