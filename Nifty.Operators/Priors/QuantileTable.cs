namespace Nifty.Operators;

/// <summary>
/// The value y that has as much mass below it as a standard normal value has: cubic pieces through exact values and slopes, good
/// to about eight digits. Beyond the table, where the mass is under 1e-300, it goes on straight.
/// </summary>
internal sealed class QuantileTable
{
    private const int Reach = 38;
    private const int NodesPerUnit = 32;
    private const int Middle = Reach * NodesPerUnit;

    private readonly (double Value, double Slope)[] nodes = new (double, double)[2 * Middle + 1];

    /// <summary>Tabulates a distribution, outwards from its median.</summary>
    public QuantileTable(Func<double, Tails> distribution, double mode)
    {
        nodes[Middle] = Solve(distribution, 0, mode);
        foreach (var direction in (int[])[-1, 1])
        {
            for (var node = direction; Math.Abs(node) <= Middle; node += direction)
            {
                var (value, slope) = nodes[Middle + node - direction];
                nodes[Middle + node] = Solve(
                    distribution, (double)node / NodesPerUnit, value + direction * slope / NodesPerUnit);
            }
        }
    }

    public (double Value, double Slope) At(double white)
    {
        if (!(Math.Abs(white) < Reach))
        {
            var (edge, steepness) = nodes[white < 0 ? 0 : ^1];
            return (edge + steepness * (white - Math.CopySign(Reach, white)), steepness);
        }

        var below = Math.Floor(white * NodesPerUnit);
        var (left, right) = (nodes[Middle + (int)below], nodes[Middle + (int)below + 1]);
        var (t, secant) = (white * NodesPerUnit - below, (right.Value - left.Value) * NodesPerUnit);
        var cubic = left.Slope + right.Slope - 2 * secant;
        var square = secant - left.Slope - cubic;
        var rise = t * (left.Slope + t * (square + t * cubic)) / NodesPerUnit;
        return (left.Value + rise, left.Slope + t * (2 * square + 3 * t * cubic));
    }

    /// <summary>Newton's method on the logarithm of the smaller tail, with bisection where that overshoots or crawls.</summary>
    private static (double Value, double Slope) Solve(Func<double, Tails> distribution, double white, double y)
    {
        var (goal, low, high) = (Tails.LogNormalTail(white), -1e15, 1e15);
        for (var iteration = 0; iteration < 200; iteration++)
        {
            var tails = distribution(y);
            var logMass = white <= 0 ? tails.LogBelow : tails.LogAbove;
            var excess = white <= 0 ? logMass - goal : goal - logMass;
            var next = y - excess * Math.Exp(logMass - tails.LogDensity);
            (low, high) = excess < 0 ? (y, high) : (low, y);
            if (Math.Abs(excess) < 1e-10 || high - low < 1e-14 * (1 + Math.Abs(y)))
            {
                return (next, Math.Exp(Tails.LogNormalDensity(white) - goal + logMass - tails.LogDensity));
            }

            y = iteration < 20 && next > low && next < high ? next : (low + high) / 2;
        }

        throw new ArgumentException("The distribution is too extreme to tabulate. Keep its shapes between 1e-6 and 1e6.");
    }
}
