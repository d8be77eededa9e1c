using Nifty.Transforms;

namespace Nifty;

/// <summary>
/// The harmonic basis of a regular grid: along each axis cas(2πjk/n) if it is periodic and √2 cos(πk(j + ½)/n) if it is open
/// (1 for k = 0), over the root of the grid's volume.
/// </summary>
internal sealed class GridSynthesis(RegularGrid grid) : BatchedOperator(grid.Harmonic, grid)
{
    public override LinearOperator Inverse => grid.CellVolume(0) * Adjoint;

    protected internal override bool WorksInPlace => true;

    protected internal override LinearOperator? FuseAfter(LinearOperator inner) => Cancel(inner, Target);

    protected internal override LinearOperator? FuseBefore(LinearOperator outer) => Cancel(outer, Domain);

    protected override void Forward(Field input, Field output, Batch batch) =>
        Transform(input, output, batch, TransformKind.CosineBackward);

    protected override void Backward(Field input, Field output, Batch batch) =>
        Transform(input, output, batch, TransformKind.CosineForward);

    private ScalingOperator? Cancel(LinearOperator neighbour, Domain domain) =>
        neighbour is AdjointOperator { Adjoint: GridSynthesis other } && other.Target == Target
            ? new ScalingOperator(domain, 1 / grid.CellVolume(0))
            : null;

    private unsafe void Transform(Field input, Field output, Batch batch, TransformKind openKind)
    {
        if (input.Size == 0)
        {
            return;
        }

        var steps = new AxisTransform[grid.Axes.Count];
        var inner = batch.Inner;
        for (var step = 0; step < steps.Length; step++)
        {
            var (length, _, periodic) = grid.Axes[^(step + 1)];
            steps[step] = new(periodic ? TransformKind.Hartley : openKind, input.Size / (length * inner), length, inner);
            inner *= length;
        }

        fixed (double* from = input.Values, to = output.Values)
        {
            Engine.Current.Run(steps, from, to, 1 / Math.Sqrt(grid.Volume));
        }
    }
}
