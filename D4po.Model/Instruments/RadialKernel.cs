namespace D4po.Model;

/// <summary>
/// Integrates a round profile p over the sending and the receiving pixel: K(d) = ∫ p(|u|) Λ(u − d) du, where the tent Λ is the
/// overlap of two pixels. Only one quadrant is computed.
/// </summary>
internal sealed class RadialKernel(GridAxis rows, GridAxis columns, Func<double, double> density, double radius)
{
    /// <summary>Up to this many pixels from the centre the profile may be too sharp for a fixed rule.</summary>
    private const int Core = 4;

    /// <summary>Gauss's rules of three and two points for the weight Λ.</summary>
    private static readonly (double Node, double Weight)[] NearRule =
        [(-Math.Sqrt(0.4), 5.0 / 24), (0, 7.0 / 12), (Math.Sqrt(0.4), 5.0 / 24)];

    private static readonly (double Node, double Weight)[] FarRule = [(-Math.Sqrt(1.0 / 6), 0.5), (Math.Sqrt(1.0 / 6), 0.5)];

    private readonly double finest = Math.Min(rows.Step, columns.Step);

    public Field Build(double containment)
    {
        var rings = Rings();
        var reach = Reach(rings, containment);
        var (halfY, halfX) = (Half(rows), Half(columns));
        var quadrant = CoreQuadrant(rings);
        var kernel = new Field(new Unstructured(2 * halfY + 1, 2 * halfX + 1));
        for (var y = 0; y <= halfY; y++)
        {
            // A pixel stays if any part of it is within reach of any part of the middle one.
            var gap = Math.Max(y - 1, 0) * rows.Step;
            for (var x = 0; x <= halfX && double.Hypot(gap, Math.Max(x - 1, 0) * columns.Step) <= reach; x++)
            {
                var share = y <= Core && x <= Core ? quadrant[y, x] : Wing(y, x);
                var (above, below) = ((halfY + y) * (2 * halfX + 1) + halfX, (halfY - y) * (2 * halfX + 1) + halfX);
                kernel[above + x] = kernel[above - x] = kernel[below + x] = kernel[below - x] = share;
            }
        }

        return kernel.Sum() > 0 ? kernel / kernel.Sum() : throw new ArgumentException("The profile is zero all over the image.");

        int Half(GridAxis axis) => (int)Math.Min(Math.Ceiling(reach / axis.Step), axis.Length - 1);
    }

    private static double Reach(List<(double Radius, double Photons)> rings, double containment)
    {
        var missing = containment * rings.Sum(ring => ring.Photons);
        foreach (var ring in rings)
        {
            missing -= ring.Photons;
            if (missing <= 0)
            {
                return ring.Radius;
            }
        }

        return rings[^1].Radius;
    }

    /// <summary>Rings that widen by 1 % each, from far below a pixel to the end of the profile.</summary>
    private List<(double Radius, double Photons)> Rings()
    {
        List<(double, double)> rings = [];
        for (var inner = 0.0; inner < radius;)
        {
            var outer = inner == 0 ? 1e-4 * Math.Min(finest, radius) : Math.Min(1.01 * inner, radius);
            var middle = (inner + outer) / 2;
            rings.Add((middle, Math.Tau * middle * (outer - inner) * Valid.AtLeast(density(middle), 0, nameof(density))));
            inner = outer;
        }

        return rings;
    }

    /// <summary>Shares points on each ring among their four nearest pixels, which is what the tent does.</summary>
    private double[,] CoreQuadrant(List<(double Radius, double Photons)> rings)
    {
        var quadrant = new double[Core + 2, Core + 2];
        var corner = (Core + 1) * double.Hypot(rows.Step, columns.Step);
        foreach (var (distance, photons) in rings.TakeWhile(ring => ring.Radius < corner))
        {
            var points = (int)Math.Min(16 + 16 * distance / finest, 1024);
            for (var point = 0; point < points; point++)
            {
                var (sin, cos) = double.SinCosPi((point + 0.5) / points / 2);
                var (y, x) = (distance * sin / rows.Step, distance * cos / columns.Step);
                if (y < Core + 1 && x < Core + 1)
                {
                    // Pixels on an axis also receive from the mirrored quadrant.
                    var (row, column, part) = ((int)y, (int)x, photons / points / 4);
                    var (low, left) = ((row + 1 - y) * (row == 0 ? 2 : 1), (column + 1 - x) * (column == 0 ? 2 : 1));
                    quadrant[row, column] += part * low * left;
                    quadrant[row, column + 1] += part * low * (x - column);
                    quadrant[row + 1, column] += part * (y - row) * left;
                    quadrant[row + 1, column + 1] += part * (y - row) * (x - column);
                }
            }
        }

        return quadrant;
    }

    private double Wing(int y, int x)
    {
        var (sum, rule) = (0.0, Math.Min(y, x) > Core || Math.Max(y, x) > 4 * Core ? FarRule : NearRule);
        foreach (var (dy, weightY) in rule)
        {
            foreach (var (dx, weightX) in rule)
            {
                var (v, u) = ((y + dy) * rows.Step, (x + dx) * columns.Step);
                var distance = Math.Sqrt(u * u + v * v);
                sum += distance <= radius ? weightY * weightX * density(distance) : 0;
            }
        }

        return sum * rows.Step * columns.Step;
    }
}
