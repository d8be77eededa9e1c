namespace D4po.IO;

/// <summary>Where a band's centre lies between two planes of a table, in ln E.</summary>
internal readonly record struct BandWeights(int Lower, int Upper, double Share)
{
    /// <summary>A table's first and last plane also serve up to one of its steps beyond them.</summary>
    public static BandWeights[] Of(BandAxis table, AxisInfo bands, string source, Inputs inputs)
    {
        var logarithmic = table.Centres[0] > 0 && bands.Edges[^1] > 0;
        var nodes = Array.ConvertAll(table.Centres, Scale);
        var centres = Array.ConvertAll(new BandAxis(bands.Name, table.Unit, bands.EdgesIn(table.Unit), true).Centres, Scale);
        var (least, most) = nodes.Length > 1 ? (2 * nodes[0] - nodes[1], 2 * nodes[^1] - nodes[^2])
            : table.AreEdges ? (Scale(table.Values[0]), Scale(table.Values[1]))
            : (double.NegativeInfinity, double.PositiveInfinity);
        if (centres[0] < least || centres[^1] > most)
        {
            throw new InputException(
                source, $"its energies ({table}) do not cover those of the model ({bands})",
                "Make the file for the model's energy range, or check the units of both.");
        }

        if (centres[0] < nodes[0] - 1e-4 || centres[^1] > nodes[^1] + 1e-4)
        {
            inputs.Log($"{source}: held constant beyond its first and last energy");
        }

        return Array.ConvertAll(centres, centre => Between(nodes, centre));

        double Scale(double energy) => logarithmic ? Math.Log(energy) : energy;
    }

    /// <summary>The two of some ascending nodes that enclose a value, or the one at the end that it lies beyond.</summary>
    public static BandWeights Between(double[] nodes, double value)
    {
        var found = Array.BinarySearch(nodes, value);
        var (lower, upper) = found >= 0 ? (found, found) : (Math.Max(~found - 1, 0), Math.Min(~found, nodes.Length - 1));
        return new(lower, upper, lower == upper ? 0 : (value - nodes[lower]) / (nodes[upper] - nodes[lower]));
    }

    /// <summary>
    /// Interpolates the logarithm, which is exact for a power law. A plane that all but coincides decides alone.
    /// </summary>
    public double Geometric(double lower, double upper) => Share switch
    {
        < 1e-4 => lower,
        > 1 - 1e-4 => upper,
        > 0.5 - 1e-6 and < 0.5 + 1e-6 => Math.Sqrt(lower * upper),
        _ => lower > 0 && upper > 0 ? lower * Math.Pow(upper / lower, Share) : 0,
    };
}
