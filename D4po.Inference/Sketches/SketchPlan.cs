namespace D4po.Inference;

/// <summary>Chooses the blocks of each component's <see cref="FluxSketch"/>, smaller where there are more photons.</summary>
internal static class SketchPlan
{
    /// <summary>The blocks of all extended components together. With 64 samples of two bytes they take 4 MB.</summary>
    public const int MostBlocks = 1 << 15;

    /// <summary>The blocks of a point source's spectrum and light curve.</summary>
    private const int MostProfileBlocks = 128;

    /// <summary>
    /// The mean weight of a cell. Weights are rounded to whole numbers, so that a run which is resumed on another kind of
    /// processor, with other last bits, has the same blocks.
    /// </summary>
    private const double MeanWeight = 1000;

    /// <summary>The tiles of each component, along each axis but that of point sources.</summary>
    public static Dictionary<string, Tiling[]> Of(PhotonModel model, int mostBlocks)
    {
        var (extended, plan) =
            (model.Components.Count(part => part is not PointSourceComponent), new Dictionary<string, Tiling[]>());
        foreach (var component in model.Components.OrderBy(component => component.Domain.Size))
        {
            var over = OverAxis(component);
            int[] axes = [.. Enumerable.Range(0, component.Axes.Count).Where(axis => axis != over)];
            var counts =
                Allot([.. axes.Select(axis => component.Axes[axis].Space)], over < 0 ? mostBlocks / extended : MostProfileBlocks);
            var photons = new Lazy<Field>(() => Photons(model, component));
            Tiling Tile(int axis, int count) => component.Axes[axis].Space is var space && count < space.Size
                ? Tiling.Balanced(space, Weights(photons.Value, component, axis), count)
                : Tiling.OfCells(space);
            plan[component.Name] = [.. axes.Zip(counts, Tile)];
            (mostBlocks, extended) = over < 0
                ? (mostBlocks - Tiling.Blocks(plan[component.Name]), extended - 1)
                : (mostBlocks, extended);
        }

        return plan;
    }

    /// <summary>The place of the axis of point sources among a component's, or -1.</summary>
    public static int OverAxis(Component component) =>
        component.Axes.ToList().FindIndex(axis => axis.Name == (component as PointSourceComponent)?.Over);

    /// <summary>
    /// Every dimension gets the same number of tiles, except that a short one leaves what it cannot use to the others.
    /// </summary>
    private static int[] Allot(Domain[] spaces, int blocks)
    {
        static int Dimensions(Domain space) => space is HealpixSphere ? 2 : Math.Max(space.Shape.Count, 1);
        var (counts, dimensions) = (new int[spaces.Length], spaces.Sum(Dimensions));
        foreach (var (axis, space) in spaces.Index().OrderBy(entry => Math.Pow(entry.Item.Size, 1.0 / Dimensions(entry.Item))))
        {
            counts[axis] = Math.Clamp((int)(Math.Pow(blocks, (double)Dimensions(space) / dimensions) + 1e-6), 1, space.Size);
            (blocks, dimensions) = (blocks / counts[axis], dimensions - Dimensions(space));
        }

        return counts;
    }

    private static Field Photons(PhotonModel model, Component component) =>
        model.At(null).BackProject(component.Name, seen => seen.Counts.Map(count => double.IsNaN(count) ? 0 : count));

    /// <summary>Half of the weight follows the photons, and half is spread evenly.</summary>
    private static long[] Weights(Field photons, Component component, int axis)
    {
        var sums = new double[component.Axes[axis].Space.Size];
        var stride = component.Axes.Skip(axis + 1).Aggregate(1, (size, next) => size * next.Space.Size);
        var values = photons.Values;
        for (var bin = 0; bin < values.Length; bin++)
        {
            sums[bin / stride % sums.Length] += Math.Max(values[bin], 0);
        }

        var mean = sums.Average();
        return Array.ConvertAll(sums, sum => (long)Math.Round(MeanWeight * (1 + (double.IsNormal(mean) ? sum / mean : 1)) / 2));
    }
}
