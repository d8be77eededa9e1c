using System.Numerics.Tensors;

namespace D4po.Model;

/// <summary>y = Σₖ Pₖ (wₖ x), with the adjoint x = Σₖ wₖ (Pₖ† y).</summary>
internal sealed class BlendedPsf : LinearOperator
{
    private const int Blended = 4;

    private readonly LinearOperator[] psfs;
    private readonly Field[] weights;
    private readonly LinearOperator sum;

    public BlendedPsf(IReadOnlyList<(double[] Position, LinearOperator Psf)> anchors)
        : base(anchors[0].Psf.Domain, anchors[0].Psf.Target)
    {
        var rank = anchors[0].Position.Length;
        if (rank == 0 || rank > Domain.Shape.Count
            || anchors.Any(anchor => anchor.Position.Length != rank || !anchor.Position.All(double.IsFinite)))
        {
            throw new ArgumentException(
                $"Each anchor needs a finite position on the same last axes of {Domain}.", nameof(anchors));
        }

        var field = new Unstructured(Domain.Shape.TakeLast(rank));
        psfs = [.. anchors.Select(anchor => anchor.Psf)];
        weights = [.. anchors.Select(_ => new Field(field))];
        var (position, distances) = (new double[rank], new double[anchors.Count]);
        for (var cell = 0; cell < field.Size; cell++)
        {
            for (int axis = rank - 1, rest = cell; axis >= 0; rest /= field.Shape[axis--])
            {
                position[axis] = rest % field.Shape[axis];
            }

            for (var anchor = 0; anchor < distances.Length; anchor++)
            {
                distances[anchor] = TensorPrimitives.Distance<double>(position, anchors[anchor].Position) + 1e-12;
            }

            Weigh(cell, distances);
        }

        sum = psfs.Zip(
            weights, (psf, weight) => psf * new DiagonalOperator(Field.From(Domain, index => weight[index % field.Size])))
            .Aggregate((a, b) => a + b);
    }

    public override void Column(int index, double tolerance, Action<int, double> entry)
    {
        for (var anchor = 0; anchor < psfs.Length; anchor++)
        {
            if (weights[anchor][index % weights[anchor].Size] is > 0 and var weight)
            {
                psfs[anchor].Column(index, tolerance, (row, value) => entry(row, weight * value));
            }
        }
    }

    protected override void Forward(Field input, Field output) => sum.Apply(input, output);

    protected override void Backward(Field input, Field output) => sum.ApplyAdjoint(input, output);

    /// <summary>
    /// Shepard's weights as modified by Franke and Little, (1/d − 1/R)², which fall to zero at the nearest anchor left out.
    /// </summary>
    private void Weigh(int cell, double[] distances)
    {
        var limit = distances.Length > Blended ? 1.001 * distances.Order().ElementAt(Blended) : double.PositiveInfinity;
        var shares = Array.ConvertAll(distances, distance => Math.Pow(Math.Max(1 / distance - 1 / limit, 0), 2));
        var total = shares.Sum();
        for (var anchor = 0; anchor < shares.Length; anchor++)
        {
            weights[anchor][cell] = shares[anchor] / total;
        }
    }
}
