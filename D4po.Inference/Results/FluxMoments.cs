using System.Numerics.Tensors;

namespace D4po.Inference;

/// <summary>The mean and the variance of the fluxes, from what a method has recorded.</summary>
internal sealed class FluxMoments(RunContext context, RunState state, LatentState latent)
{
    /// <summary>
    /// Below the resolution a clump's shape is only a guess. Real ones are taken to differ from it by this share from cell to
    /// cell, which no photon can tell and which leaves the mean as it is.
    /// </summary>
    private const double ClumpTexture = 0.15;

    private readonly PooledRecords records = state.Records;
    private PooledRecords? maps;

    /// <summary>The records that hold the extended components' maps on the given cells.</summary>
    public PooledRecords Maps =>
        maps ??= context.Detail is ZonedImage ? new PhotonRecorder(context, latent.Posterior).Replay(records) : records;

    private Method Method => context.Options.Method;

    private bool IsMode => Method is Method.D4po or Method.Map or Method.Gibbs;

    /// <summary>Lets go of replayed maps, which are several times as large as the results.</summary>
    public void ForgetMaps() => maps = null;

    /// <summary>Of a component's compact flux.</summary>
    public (Field Mean, Field Variance) Of(LatentComponent part)
    {
        if (IsMode)
        {
            return AtMode(part);
        }

        var (mean, variance) = Sampled(part);
        var (frozen, texture) = (FrozenVariance(part), part.Name == context.Emitters?.Host ? ClumpTexture * ClumpTexture : 0);
        if (frozen + texture > 0)
        {
            // In the mean the smooth field is mixed with the clumps, so one sample's stands in for it.
            using var workspace = new Workspace();
            var smooth = LatentPosterior.Linearize(part.Flux, latent.Position, workspace).Value;
            var added = workspace.Borrow(mean.Domain);
            Kernels.Apply(mean, (context.Detail as ZonedImage)?.Lift(smooth, added) ?? smooth, added, (all, field, result) =>
            {
                for (var bin = 0; bin < result.Length; bin++)
                {
                    var (even, clumped) = (Math.Min(field[bin], all[bin]), Math.Max(all[bin] - field[bin], 0));
                    result[bin] = frozen * even * even + texture * clumped * clumped;
                }
            });
            Kernels.Add(variance, added, variance);
        }

        return (mean, variance);
    }

    /// <summary>The same among the samples alone.</summary>
    public (Field Mean, Field Variance) Sampled(LatentComponent part) =>
        PhotonRecorder.Moments(Maps, part, context.CompactDomainOf(part));

    /// <summary>
    /// The sum of the sky's components; null if they share no domain. They compete for the same photons, so the samples' sum
    /// varies less than its terms do. What the components' variances hold beyond the samples' is independent.
    /// </summary>
    /// <param name="sampledVariance">Gives a component's variance among the samples, as a new field; null without any.</param>
    public FluxEstimate? Total(
        Dictionary<string, Field> means, Dictionary<string, Field> spreads, Func<LatentComponent, Field>? sampledVariance)
    {
        var sky = PhotonRecorder.SkyParts(latent.Posterior);
        if (sky is [] or [_])
        {
            return sky is [var only] ? new(means[only.Name], spreads[only.Name]) : null;
        }

        var (mean, variance) = (new Field(means[sky[0].Name].Domain), new Field(means[sky[0].Name].Domain));
        foreach (var name in sky.Select(part => part.Name))
        {
            Kernels.Add(mean, means[name], mean);
            Kernels.Apply(spreads[name], variance, variance,
                (own, sum, result) => TensorPrimitives.MultiplyAdd(own, own, sum, result));
        }

        if (sampledVariance is not null)
        {
            var apart = sky.Select(sampledVariance).Aggregate((sum, term) => Kernels.Add(sum, term, sum));
            var together = PhotonRecorder.TotalVariance(Maps, variance.Domain);
            Kernels.ForEachRun(variance.Size, (start, length) =>
            {
                for (var bin = start; bin < start + length; bin++)
                {
                    // Draws about a mode give only the shape of the covariance: their own variance can be far off.
                    variance[bin] = !IsMode ? together[bin] + Math.Max(variance[bin] - apart[bin], 0)
                        : variance[bin] * (together[bin] / apart[bin] is > 0 and < 2 and var ratio ? ratio : 1);
                }
            });
        }

        return new(mean, Kernels.Apply(variance, variance, TensorPrimitives.Sqrt));
    }

    /// <summary>
    /// The relative variance in the bands that the chains have frozen. The data say next to nothing of them: it is their prior's.
    /// </summary>
    private double FrozenVariance(LatentComponent part)
    {
        if (part is not LatentLogNormal { IsOneField: true, Fields: [var gaussian, ..] } ||
            !state.Latent!.Limits.ContainsKey(gaussian.Name))
        {
            return 0;
        }

        var spectra = gaussian.SpectraAt(latent.Position);
        var kept = gaussian.Factors.Zip(gaussian.LogPowers(spectra), (factor, logPower) =>
        {
            double[] variances = [.. logPower.Select((tau, band) => (factor.Bands?.ModeCounts[band] ?? 1) * Math.Exp(tau))];
            return variances.Take(factor.KeptBands).Sum() / variances.Sum();
        }).Aggregate((a, b) => a * b);
        return double.ExpM1(gaussian.Variance(spectra) * (1 - kept) + Refinement.FinerVariance(context, latent));
    }

    private (Field Mean, Field Variance) AtMode(LatentComponent part)
    {
        var bound = LaplaceDraw.LargestLogVariance(part, latent.Position);
        var temperature = Method == Method.Gibbs ? context.Options.Temperature : 1;
        var logVariance = state.Fit.LogSquares.View(part.Name, part.CompactFlux.Target)
            .Map(sum => temperature * Math.Min(sum / records.Count, bound));
        var flux = LatentPosterior.Evaluate(part.CompactFlux, latent.Position);
        if (Method != Method.Gibbs && context.Options.Estimator == FluxEstimator.MapDelta)
        {
            return (flux, flux * flux * logVariance);
        }

        // The Gibbs method's log-normal fluxes already hold their factor exp(D/2).
        var mean = Method == Method.Gibbs && part is LatentLogNormal ? flux : flux * (logVariance / 2).Exp();
        return (mean, mean * mean * (logVariance.Exp() - 1));
    }
}
