namespace Nifty;

/// <summary>The harmonic basis of a regular grid: along each axis cas(2πjk/n) if it is periodic, cos(πk(j + ½)/n) if it is open.</summary>
internal sealed class GridSynthesis(RegularGrid grid) : BatchedOperator(grid.Harmonic, grid)
{
    public override LinearOperator Inverse => grid.CellVolume(0) * Adjoint;

    protected override void Forward(Field input, Field output, Batch batch) => Transform(input, output, batch, false);

    protected override void Backward(Field input, Field output, Batch batch) => Transform(input, output, batch, true);

    private void Transform(Field input, Field output, Batch batch, bool transposed)
    {
        input.Values.CopyTo(output.Values);
        var values = output.Values;
        var stride = grid.Size * batch.Inner;
        foreach (var axis in grid.Axes)
        {
            var n = axis.Length;
            stride /= n;
            double Basis(int j, int k) => (axis.Periodic
                ? Math.Cos(2 * Math.PI * j * k / n) + Math.Sin(2 * Math.PI * j * k / n)
                : (k == 0 ? 1 : Math.Sqrt(2)) * Math.Cos(Math.PI * k * (j + 0.5) / n)) / Math.Sqrt(n * axis.Step);
            var matrix = Enumerable.Range(0, n * n).Select(i => transposed ? Basis(i % n, i / n) : Basis(i / n, i % n)).ToArray();
            var line = new double[n];
            for (var index = 0; index < values.Length / n; index++)
            {
                var start = index / stride * n * stride + index % stride;
                for (var j = 0; j < n; j++)
                {
                    line[j] = values[start + j * stride];
                }

                for (var j = 0; j < n; j++)
                {
                    values[start + j * stride] = System.Numerics.Tensors.TensorPrimitives.Dot<double>(matrix.AsSpan(j * n, n), line);
                }
            }
        }
    }
}
