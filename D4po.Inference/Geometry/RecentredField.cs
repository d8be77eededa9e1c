namespace D4po.Inference;

/// <summary>The <see cref="Recentring"/> of one field. It touches only the modes that the data inform noticeably.</summary>
internal sealed class RecentredField
{
    private const double SmallestGain = 0.02;

    private readonly List<(int Mode, int Cell)> modes = [];

    // The informed cells alone: γ/2 of each, and for each learned factor the index of its band in τ.
    private readonly double[] halfShares;
    private readonly int[][] parameters;

    public RecentredField(FieldGeometry geometry, Field reference)
    {
        var (table, gains) = (geometry.Table, geometry.Gains);
        (Source, Reference) = (table.Source, reference);
        var (informed, places, curvatures) = (new List<int>(), new int[table.Size], new double[table.Size]);
        for (var cell = 0; cell < table.Size; cell++)
        {
            // A mode adds 2γ² to the curvature in δ through its prior and (1 − γ)² g through the likelihood; δ is half the log power.
            var share = gains[cell] > SmallestGain ? gains[cell] / (1 + gains[cell]) : 0;
            curvatures[cell] = table.ModeCounts[cell] * (2 * share * share + (1 - share) * (1 - share) * gains[cell]) / 4;
            places[cell] = share > 0 ? informed.Count : -1;
            if (share > 0)
            {
                informed.Add(cell);
            }
        }

        table.ForEachMode((mode, cell) =>
        {
            if (places[cell] >= 0)
            {
                modes.Add((mode, places[cell]));
            }
        });
        halfShares = [.. informed.Select(cell => gains[cell] / (1 + gains[cell]) / 2)];
        parameters = Array.ConvertAll(table.Parameters, indices => informed.Select(cell => indices[cell]).ToArray());
        Curvature = table.Curvature(curvatures);
        VolumeSlope = new Field(Source.Spectra);
        AddExponentsAdjoint([.. informed.Select(cell => -table.ModeCounts[cell])], VolumeSlope.Values);
    }

    public GaussianField Source { get; }

    public Field Reference { get; }

    /// <summary>The expected curvature in τ at fixed z.</summary>
    public MathNet.Numerics.LinearAlgebra.Matrix<double> Curvature { get; }

    /// <summary>The derivative of Σ γ δ by τ.</summary>
    public Field VolumeSlope { get; }

    /// <summary>exp(∓γ δ) for each informed cell.</summary>
    public double[] Factors(Field position, int sign)
    {
        var factors = Exponents((sign * (position[Source.SpectraName] - Reference)).Values);
        System.Numerics.Tensors.TensorPrimitives.Exp(factors, factors);
        return factors;
    }

    public void Scale(Field position, double[] factors)
    {
        var values = position[Source.Name].Values;
        foreach (var (mode, cell) in modes)
        {
            values[mode] *= factors[cell];
        }
    }

    /// <summary>δξ = factor · δz − γ ξ δτ / 2, in place.</summary>
    public void Push(Field change, double[] factors, Field white)
    {
        var exponents = Exponents(change[Source.SpectraName].Values);
        var changes = change[Source.Name].Values;
        var values = white[Source.Name].Values;
        foreach (var (mode, cell) in modes)
        {
            changes[mode] = factors[cell] * changes[mode] + values[mode] * exponents[cell];
        }
    }

    /// <summary>The adjoint of <see cref="Push"/>.</summary>
    public void Pull(Field gradient, double[] factors, Field white)
    {
        var ofCells = new double[halfShares.Length];
        var slopes = gradient[Source.Name].Values;
        var values = white[Source.Name].Values;
        foreach (var (mode, cell) in modes)
        {
            ofCells[cell] += values[mode] * slopes[mode];
            slopes[mode] *= factors[cell];
        }

        AddExponentsAdjoint(ofCells, gradient[Source.SpectraName].Values);
    }

    /// <summary>−γ δ of each informed cell, for a change of τ.</summary>
    private double[] Exponents(ReadOnlySpan<double> change)
    {
        var exponents = new double[halfShares.Length];
        foreach (var indices in parameters)
        {
            for (var cell = 0; cell < exponents.Length; cell++)
            {
                exponents[cell] -= halfShares[cell] * change[indices[cell]];
            }
        }

        return exponents;
    }

    private void AddExponentsAdjoint(double[] ofCells, Span<double> spectra)
    {
        foreach (var indices in parameters)
        {
            for (var cell = 0; cell < ofCells.Length; cell++)
            {
                spectra[indices[cell]] -= halfShares[cell] * ofCells[cell];
            }
        }
    }
}
