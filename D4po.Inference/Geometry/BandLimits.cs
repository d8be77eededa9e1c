namespace D4po.Inference;

/// <summary>Chooses how many bands of each factor a field needs. Smooth fields have most of their modes where there is no power.</summary>
internal static class BandLimits
{
    /// <summary>The share of the posterior variance that the dropped bands of one factor may hold.</summary>
    private const double LostVariance = 0.02;

    /// <summary>A band stays if the data inform any of its modes more than this, relative to the prior.</summary>
    private const double LargestGain = 0.05;

    /// <summary>Truncating has a cost of its own, so it must drop at least this share of a factor's modes.</summary>
    private const double LeastSaving = 0.3;

    public static int[] Choose(FieldGeometry geometry, Field spectra)
    {
        var (table, source) = (geometry.Table, geometry.Table.Source);
        var powers = BandTable.Outer([.. source.LogPowers(spectra).Zip(source.Factors, (tau, factor) =>
            tau.Zip(factor.AllModeCounts, (t, count) => count * Math.Exp(t)).ToArray())]);

        // The bright parts of a field are known best, and set the standard.
        var gains = Array.ConvertAll(geometry.Gains, gain => gain * geometry.Unevenness);
        var allowed = LostVariance * powers.Zip(gains, (power, gain) => power / (1 + gain)).Sum();
        return [.. source.Factors.Select((factor, f) =>
        {
            var (power, gain) = (new double[factor.BandCount], new double[factor.BandCount]);
            foreach (var (cell, band) in table.BandsAlong(f).Index())
            {
                (power[band], gain[band]) = (power[band] + powers[cell], Math.Max(gain[band], gains[cell]));
            }

            var (kept, lost) = (factor.BandCount, 0.0);
            while (kept > 1 && (lost += power[kept - 1]) < allowed && gain[kept - 1] < LargestGain)
            {
                kept--;
            }

            return factor.AllModeCounts.Skip(kept).Sum() > LeastSaving * factor.AllModeCounts.Sum() ? kept : factor.BandCount;
        })];
    }
}
