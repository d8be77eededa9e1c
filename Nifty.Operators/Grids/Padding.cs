namespace Nifty.Operators;

/// <summary>Puts a grid into a larger one with the same steps and fills the rest with zeros. The adjoint crops.</summary>
public sealed class Padding : BatchedOperator
{
    private readonly Box box;

    /// <summary>Creates the operator.</summary>
    /// <param name="padded">The target. Either grid may be open or periodic.</param>
    /// <param name="corner">The cell of the target on which the first cell lands; by default its first.</param>
    public Padding(RegularGrid grid, RegularGrid padded, params int[] corner) : base(grid, padded)
    {
        corner = corner.Length == 0 ? new int[grid.Axes.Count] : corner;
        bool Fits(GridAxis small, GridAxis large, int start) =>
            start >= 0 && start <= large.Length - small.Length && Math.Abs(small.Step / large.Step - 1) < 1e-9;

        if (padded.Axes.Count != grid.Axes.Count || corner.Length != grid.Axes.Count
            || !grid.Axes.Zip(padded.Axes, corner).All(axis => Fits(axis.First, axis.Second, axis.Third)))
        {
            throw new ArgumentException(
                $"{grid} does not fit into {padded} at ({string.Join(", ", corner)}). It needs room and the same steps.",
                nameof(padded));
        }

        box = new(padded.Shape, corner, grid.Shape);
    }

    /// <inheritdoc/>
    public override void Column(int index, double tolerance, Action<int, double> entry) => box.Locate(index, entry);

    internal override void Row(int index, double tolerance, Action<int, double> entry) => box.Find(index, entry);

    /// <inheritdoc/>
    protected override void Forward(Field input, Field output, Batch batch) => box.Paste(input, output, batch);

    /// <inheritdoc/>
    protected override void Backward(Field input, Field output, Batch batch) => box.Cut(input, output, batch);
}
