namespace D4po.Model;

/// <summary>The hyperprior of all the learned spectra of one field.</summary>
internal static class SpectrumPrior
{
    /// <summary>
    /// The width of a half-Gaussian prior on the variance of the log flux. Where the data say little, the paper's priors let that
    /// variance wander without bound, and the mean flux, exp(variance / 2), would be infinite.
    /// </summary>
    private const double LargeVariance = 5;

    public static Energy Of(GaussianField source)
    {
        var learned = source.Factors.Index().Where(entry => entry.Item.Learned is not null).ToArray();
        Field PerBand(Func<LearnedSpectrum, double> setting) =>
            new(source.Spectra,
                [.. learned.SelectMany(entry => Enumerable.Repeat(setting(entry.Item.Learned!), entry.Item.BandCount))]);

        var rows = learned.SelectMany(entry => entry.Item.PriorRows(fixLevel: entry.Index != learned[^1].Index)
            .Select(prior => (Offset: source.OffsetOf(entry.Index), prior.Row, prior.Centre))).ToArray();
        var centres = Field.Wrap(new Unstructured(rows.Length), [.. rows.Select(prior => prior.Centre)]);
        var root = new SparseMatrix(source.Spectra, centres.Domain, rows.SelectMany((prior, row) =>
            prior.Row.Select((weight, band) => (row, prior.Offset + band, weight)).Where(entry => entry.weight != 0)));
        return Hyperpriors.InverseGamma(PerBand(spectrum => spectrum.Alpha), PerBand(spectrum => spectrum.Q))
            + new StandardNormal(centres.Domain).Of(root - centres)
            + new StandardNormal(Domain.Scalar).Of(new ScaledVariance(source));
    }

    /// <summary>
    /// τ → the field's variance over <see cref="LargeVariance"/>. Each band adds to it in proportion to its power.
    /// </summary>
    private sealed class ScaledVariance(GaussianField source) : Operator(source.Spectra, Domain.Scalar)
    {
        protected override Linearization Evaluate(Field input, Workspace workspace)
        {
            var (slopes, value) = (new double[input.Size], source.Variance(input) / LargeVariance);
            for (var f = 0; f < source.Factors.Count; f++)
            {
                var factor = source.Factors[f];
                var shares = slopes.AsSpan(source.OffsetOf(f), factor.Learned is null ? 0 : factor.BandCount);
                for (var band = 0; band < shares.Length; band++)
                {
                    shares[band] = factor.AllModeCounts[band] * Math.Exp(input[source.OffsetOf(f) + band]);
                }

                System.Numerics.Tensors.TensorPrimitives.Multiply(shares, value / Kernels.Sum(shares), shares);
            }

            return new(new Field(Target, [value]), new DenseMatrix(Domain, Target, slopes));
        }
    }
}
