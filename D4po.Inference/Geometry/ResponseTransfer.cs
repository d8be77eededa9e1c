using System.Numerics.Tensors;

namespace D4po.Inference;

/// <summary>
/// How much of each band's power gets through the responses, found by probing, so that no kind of PSF needs to be known.
/// </summary>
internal static class ResponseTransfer
{
    /// <summary>Neighbouring bands are pooled until they hold this many probed values.</summary>
    private const int ValuesPerPool = 100;

    /// <summary>
    /// For each factor and band, the diagonal of the likelihood's metric in the harmonic basis, over that of the lowest bands.
    /// </summary>
    public static double[][] Measure(Snapshot snapshot, LogNormalLayer layer, LogFluxTerm term, RandomSource random)
    {
        var table = new BandTable(term.Field);
        var probes = Math.Clamp(50_000 / layer.Component.Domain.Size, 1, 32);
        var toModes = term.Field.Synthesis.Adjoint * term.Spread(layer.Component.Domain).Adjoint;
        var squares = new double[table.Size];
        for (var probe = 0; probe < probes; probe++)
        {
            using var workspace = new Workspace();
            var noise = snapshot.DrawNoise(layer.Name, random);
            var modes = toModes.Apply(
                Kernels.Multiply(snapshot.Fluxes[layer.Name], noise, noise), workspace.Borrow(toModes.Target));
            TensorPrimitives.Add(squares, table.SumOfSquares(modes), squares);
        }

        return [.. term.Field.Factors.Select((factor, f) =>
        {
            var (sums, counts) = (new double[factor.BandCount], new double[factor.BandCount]);
            foreach (var (cell, band) in table.BandsAlong(f).Index())
            {
                sums[band] += squares[cell];
                counts[band] += probes * table.ModeCounts[cell];
            }

            return Pooled(sums, counts);
        })];
    }

    private static double[] Pooled(double[] sums, double[] counts)
    {
        var means = new double[sums.Length];
        var (first, sum, count) = (0, 0.0, 0.0);
        for (var band = 0; band < sums.Length; band++)
        {
            (sum, count) = (sum + sums[band], count + counts[band]);
            if (count >= ValuesPerPool || band == sums.Length - 1)
            {
                means.AsSpan(first..(band + 1)).Fill(sum / Math.Max(count, 1));
                (first, sum, count) = (band + 1, 0, 0);
            }
        }

        // The lowest pool is the noisiest, so the reference is the average of the first few.
        var reference = means.Distinct().Take(3).Average();
        return Array.ConvertAll(means, mean => reference > 0 ? Math.Min(1, mean / reference) : 1);
    }
}
