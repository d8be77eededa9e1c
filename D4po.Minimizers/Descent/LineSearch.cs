namespace D4po.Minimizers;

/// <summary>
/// Finds a step t along a direction that meets the strong Wolfe conditions, φ(t) ≤ φ(0) + c₁ t φ′(0) and |φ′(t)| ≤ c₂ |φ′(0)|.
/// Where energies differ only by rounding, the slope alone decides. A point that is not finite counts as too far.
/// </summary>
internal static class LineSearch
{
    private const double SufficientDecrease = 1e-4;
    private const double Flattening = 0.9;
    private const int MaxTrials = 40;

    /// <summary>A point of the line. The slope is NaN where the gradient was not worth computing.</summary>
    private readonly record struct Trial(double Length, double Value, double Slope);

    /// <summary>
    /// The accepted point, which the caller owns, and how far it lies below the origin; null if there is none.
    /// </summary>
    public static (Iterate Point, double Length, double Decrease)? Find(
        Objective objective, Iterate origin, Field direction, double slope, double length, CancellationToken cancellation)
    {
        // A minimum lies between `best`, the lowest point so far, and `bound`, which may be on either side of it.
        var best = new Trial(0, origin.Value, slope);
        Trial? bound = null;
        Iterate? kept = null;
        for (var count = 0; count < MaxTrials && length != best.Length && !cancellation.IsCancellationRequested; count++)
        {
            var point = objective.At(position => Kernels.AddScaled(origin.Position, length, direction, position));
            var ceiling = Math.Min(best.Value, origin.Value + SufficientDecrease * length * slope) + origin.Noise;
            var isLow = double.IsFinite(point.Value) && point.Value <= ceiling && double.IsFinite(point.GradientNorm);
            var trial = new Trial(length, point.Value, isLow ? point.Gradient.Dot(direction) : double.NaN);
            if (isLow)
            {
                kept?.Dispose();
                bound = trial.Slope * (trial.Length - best.Length) > 0 ? best : bound;
                (best, kept) = (trial, point);
                if (Math.Abs(trial.Slope) <= -Flattening * slope)
                {
                    return Accept();
                }
            }
            else
            {
                point.Dispose();
                bound = trial;
            }

            length = bound is { } other ? Interpolate(best, other) : 4 * length;
        }

        // At a kink or at the edge of the energy's range the slope never flattens, but a real decrease is still progress.
        if (bound is not null && best.Value < origin.Value - origin.Noise)
        {
            return Accept();
        }

        kept?.Dispose();
        return null;

        (Iterate, double, double) Accept()
        {
            var decrease = origin.Value - best.Value;
            return (kept!, best.Length, decrease > origin.Noise ? decrease : -(slope + best.Slope) / 2 * best.Length);
        }
    }

    /// <summary>The vertex of a parabola through what is known, kept away from both ends so that the bracket shrinks.</summary>
    private static double Interpolate(Trial best, Trial bound)
    {
        var width = bound.Length - best.Length;
        var fraction = double.IsNaN(bound.Slope)
            ? best.Slope * width / (2 * (best.Slope * width - (bound.Value - best.Value)))
            : best.Slope / (best.Slope - bound.Slope);
        return best.Length + width * (double.IsNaN(fraction) ? 0.25 : Math.Clamp(fraction, 0.1, 0.9));
    }
}
