using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace D4po.Inference;

/// <summary>Records the samples of each component's <see cref="FluxSketch"/>, and puts them together at the end.</summary>
/// <param name="chains">The number of records that share the samples.</param>
internal sealed class SketchRecorder(PhotonModel model, int chains, int mostBlocks = SketchPlan.MostBlocks)
{
    /// <summary>The fewest samples give an error to 9 % of itself. Small models can afford more.</summary>
    private const int FewestSamples = 64, MostSamples = 512;

    /// <summary>
    /// A sample lists its brightest points: as many as take this many numbers, and never fewer than the second.
    /// </summary>
    private const int PointNumbers = 1 << 14, FewestPoints = 128;

    /// <summary>A point's cell and place.</summary>
    private const int PlaceNumbers = 3;

    private readonly Lazy<Dictionary<string, Tiling[]>> plan = new(() => SketchPlan.Of(model, mostBlocks));

    private int Samples => Math.Clamp(
        FewestSamples * SketchPlan.MostBlocks / model.Components.Sum(
            component => component is PointSourceComponent ? PointNumbers : Tiling.Blocks(plan.Value[component.Name])),
        FewestSamples, MostSamples);

    /// <summary>A record holds from this many samples to twice as many, so together they mostly have enough.</summary>
    private int PerChain => Math.Max(1, 3 * Samples / (4 * chains));

    /// <summary>Adds an extended component's flux to a sample.</summary>
    public void Record(SampleRecord record, string component, Field flux) =>
        record.AddSpacedRow(FluxName(component), PerChain, () => Pack(Tiling.SumBlocks(plan.Value[component], flux.Values)));

    /// <summary>Adds a component's point sources to a sample.</summary>
    /// <param name="points">
    /// Each with its flux on the product of the other axes. They are read only if the sample is kept.
    /// </param>
    public void Record(SampleRecord record, string component, IEnumerable<(int Cell, SkyPoint? Place, double[] Flux)> points)
    {
        var tilings = plan.Value[component];
        var most = Math.Max(FewestPoints, PointNumbers / (PlaceNumbers + Tiling.Blocks(tilings)));
        var listed = new Lazy<(int Cell, SkyPoint? Place, double[] Flux)[]>(
            () => [.. points.OrderByDescending(point => point.Flux.Sum()).Take(most)]);
        record.AddSpacedRow(PlacesName(component), PerChain, () =>
            [.. listed.Value.SelectMany(
                point => new[] { point.Cell, point.Place?.X ?? double.NaN, point.Place?.Y ?? double.NaN })]);
        record.AddSpacedRow(FluxName(component), PerChain, () =>
            Pack([.. listed.Value.SelectMany(point => Tiling.SumBlocks(tilings, point.Flux))]));
    }

    /// <summary>The sketch of a component, around its posterior mean and standard deviation.</summary>
    /// <param name="sampledVariance">Of an extended component's bins, among all samples.</param>
    /// <param name="areDraws">
    /// Whether the samples are draws about a mode, whose correlations hold but whose spread may not.
    /// </param>
    public FluxSketch Sketch(PooledRecords records, ComponentEstimate estimate, Func<Field> sampledVariance, bool areDraws)
    {
        var (component, mean, spread) = (estimate.Component, estimate.Mean, estimate.StandardDeviation);
        double[][] Rows(string name) => records.Rows(name).ToArray() is var rows && rows.Length > Samples
            ? [.. Enumerable.Range(0, Samples).Select(sample => rows[sample * rows.Length / Samples])]
            : rows;

        var (fluxes, tilings) = (Rows(FluxName(component.Name)), plan.Value[component.Name]);
        var blocks = Tiling.Blocks(tilings);
        if (fluxes.Length < 2)
        {
            return estimate.Sketch;
        }

        if (component is not PointSourceComponent)
        {
            var deviations = BlockSketch.Centred(fluxes.Length, blocks, (sample, block) => Unpack(fluxes[sample], block));
            var variances =
                Tiling.SumBlocks(tilings, spread.Values, squared: true).Zip(Tiling.SumBlocks(tilings, sampledVariance().Values));
            return areDraws
                ? new BlockSketch(mean, spread, tilings, [.. deviations.Zip(variances, Rescaled)])
                : new(mean, spread, tilings, deviations)
                {
                    HiddenVariances = [.. variances.Select(pair => Math.Max(pair.First - pair.Second, 0))],
                };
        }

        var points = Rows(PlacesName(component.Name)).SelectMany((row, sample) => row.Chunk(PlaceNumbers).Select((at, index) =>
            new SketchedPoint(
                sample, (int)at[0], double.IsNaN(at[1]) ? null : new(at[1], at[2]),
                [.. Enumerable.Range(index * blocks, blocks).Select(block => Unpack(fluxes[sample], block))])));
        return new PointSketch(mean, spread, fluxes.Length, SketchPlan.OverAxis(component), tilings, [.. points]);
    }

    private static double[] Rescaled(double[] deviations, (double Wanted, double Found) variance) =>
        Array.ConvertAll(deviations, value => variance.Found > 0 ? value * Math.Sqrt(variance.Wanted / variance.Found) : 0);

    /// <summary>
    /// The largest value, then all values over it in single precision, which halves what every checkpoint must write.
    /// </summary>
    private static double[] Pack(double[] values)
    {
        var row = new double[1 + (values.Length + 1) / 2];
        row[0] = values is [] ? 1 : Math.Max(Math.Abs(TensorPrimitives.MaxMagnitude(values)), double.Epsilon);
        var singles = MemoryMarshal.Cast<double, float>(row.AsSpan(1));
        for (var index = 0; index < values.Length; index++)
        {
            singles[index] = (float)(values[index] / row[0]);
        }

        return row;
    }

    private static double Unpack(double[] row, int index) => MemoryMarshal.Cast<double, float>(row.AsSpan(1))[index] * row[0];

    private static string FluxName(string component) => $"sketched flux of {component}";

    private static string PlacesName(string component) => $"sketched places of {component}";
}
