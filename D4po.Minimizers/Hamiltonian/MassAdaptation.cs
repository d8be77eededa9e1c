namespace D4po.Minimizers;

/// <summary>
/// Learns, over one window of the warm-up, a scale for each coordinate u of x = L u. For a Gaussian both √Var u and 1 / √Var
/// ∂E/∂u are the scale; their errors are opposite, so their geometric mean is good after a few draws.
/// </summary>
internal sealed class MassAdaptation(LinearOperator root)
{
    private const int FirstWindow = 25;

    private readonly Field position = new(root.Domain);
    private readonly Moments positions = new(root.Domain);
    private readonly Moments gradients = new(root.Domain);

    /// <summary>The lengths of doubling windows that fill <paramref name="transitions"/>; the last takes what is left.</summary>
    public static IEnumerable<int> Windows(int transitions)
    {
        for (var length = FirstWindow; transitions > 0; transitions -= length, length *= 2)
        {
            length = transitions < 3 * length ? transitions : length;
            yield return length;
        }
    }

    public void Observe(Field gradient)
    {
        positions.Add(position);
        gradients.Add(gradient);
    }

    public void Move(Field shift) => Kernels.Add(position, shift, position);

    /// <summary>The factors by which to stretch the coordinates, drawn towards 1 while there are few draws.</summary>
    public Field Scales()
    {
        // With more coordinates than positions, u wanders freely in some directions and only the gradient tells.
        var (isWide, count) = (root.Domain.Size > root.Target.Size, positions.Count);
        return positions.Squares.Zip(gradients.Squares, (spread, pull) =>
        {
            var variance = isWide ? count / pull : Math.Sqrt(spread / pull);
            return spread > 0 && variance > 0 && double.IsFinite(variance) ? Math.Pow(variance, 0.5 * count / (count + 3)) : 1;
        });
    }

    /// <summary>Welford's running mean and sum of squared deviations.</summary>
    private sealed class Moments(Domain domain)
    {
        private readonly Field mean = new(domain);

        public Field Squares { get; } = new(domain);

        public int Count { get; private set; }

        public void Add(Field draw)
        {
            using var scratch = new Workspace();
            var deviation = Kernels.AddScaled(draw, -1, mean, scratch.Borrow(domain));
            Kernels.AddScaled(mean, 1.0 / ++Count, deviation, mean);
            Kernels.AddScaled(Squares, 1 - 1.0 / Count, Kernels.Multiply(deviation, deviation, deviation), Squares);
        }
    }
}
