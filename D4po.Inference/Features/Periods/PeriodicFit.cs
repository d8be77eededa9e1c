namespace D4po.Inference;

/// <summary>
/// Fits a model, searches the fit for periodic signals, and if there are any fits again with them as lines in the spectra. A
/// model without such signals costs only the search.
/// </summary>
internal static class PeriodicFit
{
    /// <summary>The array by which a checkpoint of the second fit remembers the signals.</summary>
    private const string Key = "periods";

    /// <summary>
    /// The second fit learns each line's strength within this many e-folds of the signal's, since on several axes the power of
    /// one is known only up to a factor.
    /// </summary>
    private const double StrengthSpread = 1.5;

    /// <param name="fit">Fits a model as it is.</param>
    public static Reconstruction Run(
        PhotonModel model, ReconstructionOptions options, Func<PhotonModel, ReconstructionOptions, Reconstruction> fit,
        CancellationToken cancellation)
    {
        if (options.Resume?.Arrays.GetValueOrDefault(Key) is { } stored)
        {
            options = options with { Resume = new(options.Resume.Arrays.Where(array => array.Key != Key).ToDictionary()) };
        }
        else
        {
            var first = fit(model, options);
            stored = StoredSignals.Pack(Search(first, new RandomSource(options.Seed), cancellation), model);
            if (stored.Length == 0)
            {
                return first;
            }

            options = options with { Resume = null };
        }

        if (options.OnCheckpoint is { } save)
        {
            options = options with { OnCheckpoint = state => save(new(state.Arrays.Append(new(Key, stored)).ToDictionary())) };
        }

        var signals = StoredSignals.Unpack(stored, model, []);
        var result = fit(model.WithPriors(model.Components.Select(one => WithLines(one, signals))), options);
        result.Periods = StoredSignals.Unpack(stored, model, result.Sources);
        return result;
    }

    public static IEnumerable<SearchTarget> Searched(Reconstruction result) => result.Model.Components
        .SelectMany(component => component.Axes).Select(axis => axis.Name).Distinct()
        .SelectMany(axis => SearchTarget.Along(result, axis)).Where(IsSearched);

    private static IEnumerable<PeriodicSignal> Search(
        Reconstruction result, RandomSource random, CancellationToken cancellation) =>
        Searched(result).GroupBy(emitter => emitter.Axis.Name).SelectMany(emitters =>
            Attribution.Search(emitters, emitter =>
            {
                var (flux, perBin) = (emitter.Flux, 1 / emitter.Axis.Space.CellVolume(0));
                return new PeriodSearch(random, cancellation).Run(LightCurve.Of(emitter, flux, emitter.Levels(flux).Level))
                    .Select(found => found with { Frequency = found.Frequency.Times(perBin), Width = found.Width.Times(perBin) });
            }));

    private static bool IsSearched(SearchTarget emitter) =>
        emitter.Cells >= PeriodSearch.LeastBins && HasEvenBins(emitter.Axis)
        && (emitter.Component as PowerLawComponent)?.Along != emitter.Axis.Name
        && SpectrumAlong(emitter.Component, emitter.Axis.Name) is LearnedSpectrum learned
        && (learned.FindsLines ?? emitter.Axis.Name.Equals("time", StringComparison.OrdinalIgnoreCase));

    /// <summary>Whether no bin lies more than a tenth of its width from where even bins would.</summary>
    private static bool HasEvenBins(Axis axis) => axis.Coordinates is not { Count: > 1 } at || at.Select((place, bin) =>
        Math.Abs((place - at[0]) / (at[^1] - at[0]) * (at.Count - 1) - bin)).All(offset => offset < 0.1);

    private static IReadOnlyDictionary<string, Spectrum> SpectraOf(Component component) => component switch
    {
        CorrelatedComponent correlated => correlated.Spectra,
        PowerLawComponent law => law.Spectra,
        _ => ((PointSourceComponent)component).Spectra,
    };

    private static Spectrum SpectrumAlong(Component component, string axis) =>
        SpectraOf(component).GetValueOrDefault(axis) ?? new LearnedSpectrum();

    private static Component WithLines(Component component, PeriodicSignal[] signals)
    {
        foreach (var along in signals.Where(signal => signal.Component == component.Name).GroupBy(signal => signal.Axis))
        {
            var spectra = new Dictionary<string, Spectrum>(SpectraOf(component))
            {
                [along.Key] = new SpectrumWithLines(SpectrumAlong(component, along.Key), [.. along.Select(LineOf)]),
            };
            component = component switch
            {
                CorrelatedComponent correlated => correlated with { Spectra = spectra },
                PowerLawComponent law => law with { Spectra = spectra },
                _ => (PointSourceComponent)component with { Spectra = spectra },
            };
        }

        return component;
    }

    /// <summary>The frequency and width are held, as the search has already integrated the light curve out for them.</summary>
    private static Lorentzian LineOf(PeriodicSignal signal)
    {
        var growth = Math.Exp(StrengthSpread * StrengthSpread);
        var mean = signal.Amplitude.Mean / Math.Sqrt(2) * Math.Sqrt(growth);
        return new(signal.Frequency.Mean, signal.Width.Mean, (mean, mean * Math.Sqrt(growth - 1)));
    }
}
