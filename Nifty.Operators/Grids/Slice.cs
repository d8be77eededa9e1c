namespace Nifty.Operators;

/// <summary>Cuts a range of cells from each axis: y(i) = x(start + i). The adjoint puts them back among zeros.</summary>
public sealed class Slice : BatchedOperator
{
    private readonly Box box;

    /// <summary>
    /// Creates the operator from one range for each axis, slowest first. A grid that is cut keeps its steps and becomes open
    /// along the cut axes; any other factor that is cut becomes unstructured.
    /// </summary>
    public Slice(Domain domain, params Range[] ranges) : base(domain, TargetOf(domain, ranges)) =>
        box = new(domain.Shape, [.. ranges.Zip(domain.Shape, (range, length) => range.Start.GetOffset(length))], Target.Shape);

    /// <inheritdoc/>
    public override void Column(int index, double tolerance, Action<int, double> entry) => box.Find(index, entry);

    internal override void Row(int index, double tolerance, Action<int, double> entry) => box.Locate(index, entry);

    /// <inheritdoc/>
    protected override void Forward(Field input, Field output, Batch batch) => box.Cut(input, output, batch);

    /// <inheritdoc/>
    protected override void Backward(Field input, Field output, Batch batch) => box.Paste(input, output, batch);

    private static Domain TargetOf(Domain domain, Range[] ranges)
    {
        var bounds = ranges.Zip(
            domain.Shape, (range, n) => (Start: range.Start.GetOffset(n), End: range.End.GetOffset(n), Limit: n));
        if (ranges.Length != domain.Shape.Count
            || bounds.Any(axis => axis.Start < 0 || axis.End <= axis.Start || axis.End > axis.Limit))
        {
            throw new ArgumentException(
                $"Cannot cut [{string.Join(", ", ranges)}] from {domain}. Give each of its {domain.Shape.Count} axes a range "
                + "that lies inside it and is not empty.", nameof(ranges));
        }

        var lengths = new Queue<int>(bounds.Select(axis => axis.End - axis.Start));
        return Domain.Product(
            domain.Factors.Select(factor => Resized(factor, [.. factor.Shape.Select(_ => lengths.Dequeue())])));
    }

    private static Domain Resized(Domain factor, int[] shape) => factor switch
    {
        _ when shape.SequenceEqual(factor.Shape) => factor,
        RegularGrid grid => new RegularGrid(
            [.. grid.Axes.Zip(shape, (axis, n) => n == axis.Length ? axis : new GridAxis(n, axis.Step))]),
        _ => new Unstructured(shape),
    };
}
