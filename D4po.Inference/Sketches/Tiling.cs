using System.Numerics;
using System.Numerics.Tensors;

namespace D4po.Inference;

/// <summary>
/// A division of an axis into rectangles of cells. An image keeps its rows and columns. Any other axis is a single row, which on
/// the sphere is in NESTED order if nside is a power of two.
/// </summary>
public sealed class Tiling
{
    private readonly Domain space;

    /// <summary>Takes the tiles of an axis.</summary>
    /// <exception cref="ArgumentException">They do not cover each cell once.</exception>
    public Tiling(Domain space, IEnumerable<(int Row, int Column, int Rows, int Columns)> tiles)
    {
        (this.space, Tiles) = (space, [.. tiles]);
        var (rows, columns) = Sides(space);
        var inPlane = new int[space.Size];
        Array.Fill(inPlane, -1);
        foreach (var (number, tile) in Tiles.Index())
        {
            Require(tile is ( >= 0, >= 0, > 0, > 0) && tile.Rows <= rows - tile.Row && tile.Columns <= columns - tile.Column);
            for (var row = tile.Row; row < tile.Row + tile.Rows; row++)
            {
                var run = inPlane.AsSpan(row * columns + tile.Column, tile.Columns);
                Require(!run.ContainsAnyExcept(-1));
                run.Fill(number);
            }
        }

        Require(!inPlane.Contains(-1));
        TileOf = Nested(space) is { } sphere
            ? [.. Enumerable.Range(0, space.Size).Select(cell => inPlane[sphere.RingToNested(cell)])]
            : inPlane;

        static void Require(bool holds) =>
            _ = holds ? 0 : throw new ArgumentException("Tiles must cover each cell of the axis once.");
    }

    /// <summary>The first row and column of each tile, and how many it has of each.</summary>
    public IReadOnlyList<(int Row, int Column, int Rows, int Columns)> Tiles { get; }

    /// <summary>The tile that holds each cell.</summary>
    internal int[] TileOf { get; }

    internal int Cells => space.Size;

    /// <summary>The cells in their order, as runs that lie in one tile.</summary>
    private (int Tile, int Length)[] Runs => field ??= FindRuns();

    /// <summary>One tile for the whole axis.</summary>
    internal static Tiling Whole(Domain space) => new(space, [(0, 0, Sides(space).Rows, Sides(space).Columns)]);

    /// <summary>A tile for each cell, in the order of the cells.</summary>
    internal static Tiling OfCells(Domain space) => new(space, Enumerable.Range(0, space.Size)
        .Select(cell => Nested(space)?.RingToNested(cell) ?? cell)
        .Select(place => (place / Sides(space).Columns, place % Sides(space).Columns, 1, 1)));

    /// <summary>Halves the tile of the greatest weight until there are so many, which must be fewer than the cells.</summary>
    internal static Tiling Balanced(Domain space, long[] weights, int count)
    {
        var (rows, columns) = Sides(space);
        var inPlane = weights;
        if (Nested(space) is { } sphere)
        {
            inPlane = new long[space.Size];
            for (var cell = 0; cell < inPlane.Length; cell++)
            {
                inPlane[sphere.RingToNested(cell)] = weights[cell];
            }
        }

        var queue = new PriorityQueue<(int Row, int Column, int Rows, int Columns), (long, int, int)>();
        Add((0, 0, rows, columns));
        while (queue.Count < count)
        {
            // On the sphere, cuts at powers of two follow the borders of the coarser pixels.
            var tile = queue.Dequeue();
            var upper = tile.Rows > tile.Columns ? tile.Rows / 2 : 0;
            var left = upper > 0 ? 0
                : space is HealpixSphere ? 1 << BitOperations.Log2((uint)tile.Columns - 1)
                : tile.Columns / 2;
            Add(upper > 0 ? tile with { Rows = upper } : tile with { Columns = left });
            Add((tile.Row + upper, tile.Column + left, tile.Rows - upper, tile.Columns - left));
        }

        return new(space, queue.UnorderedItems.Select(item => item.Element).Order());

        void Add((int Row, int Column, int Rows, int Columns) tile)
        {
            var weight = 0L;
            for (var row = tile.Row; row < tile.Row + tile.Rows; row++)
            {
                weight += TensorPrimitives.Sum<long>(inPlane.AsSpan(row * columns + tile.Column, tile.Columns));
            }

            queue.Enqueue(tile, (tile is (_, _, 1, 1) ? 1 : -weight, tile.Row, tile.Column));
        }
    }

    /// <summary>The number of blocks in a product of tilings.</summary>
    internal static int Blocks(IEnumerable<Tiling> tilings) =>
        tilings.Aggregate(1, (blocks, tiling) => blocks * tiling.Tiles.Count);

    /// <summary>Sums values on the product of some axes within each block, which is a product of their tiles.</summary>
    internal static double[] SumBlocks(IReadOnlyList<Tiling> tilings, ReadOnlySpan<double> values, bool squared = false)
    {
        var sums = new double[Blocks(tilings)];
        var (starts, runs) = (new int[1], tilings.Count == 0 ? [(0, 1)] : tilings[^1].Runs);
        for (var axis = 0; axis < tilings.Count - 1; axis++)
        {
            var (tileOf, stride) = (tilings[axis].TileOf, Blocks(tilings.Skip(axis + 1)));
            starts = [.. starts.SelectMany(start => tileOf.Select(tile => start + tile * stride))];
        }

        foreach (var start in starts)
        {
            foreach (var (tile, length) in runs)
            {
                var sum = 0.0;
                foreach (var value in values[..length])
                {
                    sum += squared ? value * value : value;
                }

                sums[start + tile] += sum;
                values = values[length..];
            }
        }

        return sums;
    }

    private (int Tile, int Length)[] FindRuns()
    {
        List<(int Tile, int Length)> runs = [];
        for (var first = 0; first < Cells; first += runs[^1].Length)
        {
            var length = TileOf.AsSpan(first).IndexOfAnyExcept(TileOf[first]);
            runs.Add((TileOf[first], length < 0 ? Cells - first : length));
        }

        return [.. runs];
    }

    private static (int Rows, int Columns) Sides(Domain space) =>
        space.Shape.Count == 2 ? (space.Shape[0], space.Shape[1]) : (1, space.Size);

    private static HealpixSphere? Nested(Domain space) =>
        space is HealpixSphere sphere && BitOperations.IsPow2(sphere.Nside) ? sphere : null;
}
