namespace D4po.Inference;

/// <summary>Turns the state that a method left into a <see cref="Reconstruction"/>.</summary>
internal sealed class ResultBuilder
{
    private readonly RunContext context;
    private readonly RunState state;
    private readonly LatentState latent;
    private readonly PooledRecords records;
    private readonly PhotonRecorder recorder;

    /// <summary>The inputs of responses and backgrounds at their posterior mean.</summary>
    private readonly Field instrument;

    public ResultBuilder(RunContext context, RunState state)
    {
        (this.context, this.state) = (context, state);
        latent = state.Latent?.Load(context) ?? new(context.First, context.First.Start());
        (records, recorder) = (state.Records, new(context, latent.Posterior));
        instrument = Method == Method.Ml || IsMode ? latent.Position : recorder.MeanInstrument(records);
    }

    private Method Method => context.Options.Method;

    private bool IsChain => Method is Method.Langevin or Method.Nuts;

    private bool IsMode => Method is Method.D4po or Method.Map or Method.Gibbs;

    public Reconstruction Create(IReadOnlyList<RoundReport> history)
    {
        (context.Detail as ZonedImage)?.ForgetWings();
        var fluxes = new FluxResults(context, state, latent, instrument);
        ComponentEstimate[] components = [.. latent.Posterior.Parts.Select(part => new ComponentEstimate(
            context.GivenOf(part), fluxes.Means[part.Name],
            fluxes.Spreads[part.Name],
            Method == Method.Ml ? [] : [.. part.Fields.SelectMany(field => Spectra(part, field))]))];
        Array.ForEach(components, RequireFinite);
        foreach (var (estimate, part) in components.Zip(latent.Posterior.Parts).Where(_ => Method != Method.Ml))
        {
            var sketched = part is LatentEmitters ? records : fluxes.Moments.Maps;
            estimate.Sketch = context.Sketches.Sketch(sketched, estimate, () => fluxes.Moments.Sampled(part).Variance, IsMode);
        }

        var total = fluxes.Total();
        fluxes.Moments.ForgetMaps();
        using var mean = fluxes.Mean();
        var (sources, warnings) = fluxes.Sources(mean);
        var parameters = Method == Method.Ml ? [] : records.Parameters(IsChain);
        var expected = fluxes.Expected(mean);
        var diagnostics = Verdict.Of(context, state, PredictiveProbability(expected), parameters);
        return new Reconstruction
        {
            Model = context.Given,
            Method = Method,
            Components = components,
            TotalFlux = total,
            Expected = context.Model.Share() is null
                ? expected
                : new ExpectedOnDemand(context.Given, expected, fluxes.Means, instrument),
            Sources = [.. sources.OrderByDescending(source => source.Counts)],
            UpperLimits = [.. fluxes.Limits()],
            Parameters = parameters,
            Samples = KeptSamples(),
            Diagnostics = diagnostics with { History = history, Warnings = [.. diagnostics.Warnings, .. warnings] },
        };
    }

    private static void RequireFinite(ComponentEstimate estimate)
    {
        if (!double.IsFinite(estimate.Mean.Sum() + estimate.StandardDeviation.Sum()))
        {
            throw new ArithmeticException(
                $"The flux of '{estimate.Component.Name}' overflowed. Try the default method, or give its spectra or mean.");
        }
    }

    private double? PredictiveProbability(Dictionary<string, Field> expected) => Method switch
    {
        Method.Ml => null,
        _ when IsChain && context.Detail is null => PhotonRecorder.PredictiveProbability(records),
        _ => PredictiveCheck.Probability(context.Detail?.Given ?? context.Model, expected),
    };

    private IEnumerable<SpectrumEstimate> Spectra(LatentComponent part, GaussianField gaussian)
    {
        var spectra = gaussian.SpectraAt(latent.Position);
        var sampled = IsMode ? [] : new Queue<PowerEstimate>(records.Spectra(gaussian, IsChain));
        foreach (var (f, factor) in gaussian.Factors.Index().Where(entry => entry.Item.Bands is not null))
        {
            var name = SpectrumPrefix(part, gaussian) + factor.Name;
            if (factor.IsLearned && sampled.TryDequeue(out var estimate))
            {
                yield return new(name, learned: true, estimate.Power, estimate.LogPowerStandardDeviation, estimate.Mixing);
                continue;
            }

            var power = new Field(factor.Bands!, gaussian.LogPowers(spectra)[f]).Exp();
            var spread = factor.IsLearned ? SpreadAtMode(gaussian).View(power.Domain, gaussian.OffsetOf(f)) : new(power.Domain);
            yield return new(name, factor.IsLearned, power, spread);
        }
    }

    /// <summary>Nothing for a component's main field; for any other, the rest of its name.</summary>
    private static string SpectrumPrefix(LatentComponent part, GaussianField gaussian) =>
        string.Concat(
            gaussian.Name.Split('.').Where((word, index) => word != (index == 0 ? part.Name : "xi")).Select(word => word + "_"));

    private Field SpreadAtMode(GaussianField gaussian)
    {
        var byInputs = gaussian.LogPower.Linearize(new Field(gaussian.SpectrumInputs).TakeParts(latent.Position)).Jacobian;
        return LaplaceDraw.Variances(byInputs * LaplaceDraw.SpectrumRoot(state, gaussian)).Sqrt();
    }

    private PosteriorSamples? KeptSamples()
    {
        var posterior = latent.Posterior;

        Field Expand(Field compact) => Field.Join(
        [
            .. posterior.Parts.Select(part => (part.Name, part.Expand(compact[part.Name]))),
            .. recorder.KeptInputs.Names.Select(name => (name, compact[name])),
        ]);

        Field[] samples =
            [.. records.Kept(context.Options.KeptSamples).Select(kept => Expand(Field.Wrap(recorder.SampleDomain, kept)))];
        return samples.Length == 0 ? null : new PosteriorSamples(samples);
    }
}
