namespace Nifty;

/// <summary>
/// Between two HEALPix grids: adds the fine pixels of each coarse one, or repeats the coarse value in them, times a factor.
/// </summary>
internal sealed class ResolutionChange : LinearOperator
{
    private readonly int[] parents;
    private readonly bool coarsens;
    private readonly double factor;

    public ResolutionChange(HealpixSphere domain, HealpixSphere target, bool conserveSum) : base(domain, target)
    {
        coarsens = target.Nside < domain.Nside;
        var (fine, coarse) = coarsens ? (domain, target) : (target, domain);
        var (ratio, remainder) = Math.DivRem(fine.Nside, coarse.Nside);
        if (remainder != 0)
        {
            throw new ArgumentException(
                $"The pixels of nside {fine.Nside} do not tile those of nside {coarse.Nside}. One nside must divide the other.",
                    nameof(target));
        }

        factor = coarsens == conserveSum ? 1 : 1.0 / (ratio * ratio);
        var places = Enumerable.Range(0, fine.Size).Select(fine.Locate);
        parents = [.. places.Select(at => coarse.PixelIn(at.Face, at.X / ratio, at.Y / ratio))];
    }

    public override void Column(int index, double tolerance, Action<int, double> entry)
    {
        var (from, to) = ((HealpixSphere)Domain, (HealpixSphere)Target);
        var (face, x, y) = from.Locate(index);
        var side = Math.Max(to.Nside / from.Nside, 1);
        for (var child = 0; child < side * side; child++)
        {
            entry(to.PixelIn(face, x * to.Nside / from.Nside + child % side, y * to.Nside / from.Nside + child / side), factor);
        }
    }

    protected override void Forward(Field input, Field output) => Move(input.Values, output.Values, coarsens);

    protected override void Backward(Field input, Field output) => Move(input.Values, output.Values, !coarsens);

    private void Move(ReadOnlySpan<double> input, Span<double> output, bool toCoarse)
    {
        output.Clear();
        for (var pixel = 0; pixel < parents.Length; pixel++)
        {
            var (from, to) = toCoarse ? (pixel, parents[pixel]) : (parents[pixel], pixel);
            output[to] += factor * input[from];
        }
    }
}
