using System.Text.Json.Nodes;
using Nifty.Plots;

namespace D4po.Cli;

/// <summary>
/// One component: its flux and uncertainty as maps and profiles, its power spectra, and the truth if that is known.
/// </summary>
internal sealed class ComponentView(Outcome outcome, ComponentEstimate estimate) : IView
{
    /// <summary>Adding standard deviations gives an upper limit, which is of no use for more cells than this.</summary>
    private const int MostAddedCells = 32;

    private const int FewestSamples = 10;

    private readonly Layout layout = new(AxisView.Of(outcome.Analysis, estimate.Component));
    private readonly Field? truth = outcome.Comparison?.Truth.Fluxes[estimate.Component.Name];

    private string Name => estimate.Component.Name;

    private string Unit => outcome.Analysis.UnitOf(estimate.Component) is { } unit ? $" ({unit})" : "";

    private int Decades => estimate.Component is PointSourceComponent ? 4 : 5;

    private bool HasSpread => outcome.Result.Method != Method.Ml;

    private IEnumerable<SpectrumEstimate> Spectra => estimate.Spectra.Where(spectrum => spectrum.Bands.Size > 2);

    public Section Section()
    {
        var section = new Section(Name).Text($"Flux per bin and per unit exposure{Unit}.");
        if (layout.Surface is not null)
        {
            if (layout.Steps.Count > 0 && HasSpread)
            {
                section.Text("Where bins are summed, so are their standard deviations, which gives an upper limit.", "hint");
            }

            section.Figures(Maps());
        }

        JsonObject[] scatter = truth is null ? [] : [Scatter.Of("Estimate against truth", truth, ("estimate", estimate.Mean))];
        return section.Figures([.. layout.Lines.Select(Profile), .. Spectra.Select(Spectrum), .. scatter]);
    }

    public IEnumerable<PlotFile> Plots()
    {
        if (layout.Surface is not null)
        {
            yield return Map(Name, estimate.Mean, Name);
            if (HasSpread)
            {
                yield return Map($"{Name} std", estimate.StandardDeviation, $"Standard deviation of {Name}");
            }
        }

        foreach (var axis in layout.Lines.Where(axis => layout.Surface is null || layout.Axes[axis].HasEdges))
        {
            yield return new($"{Name} along {layout.Axes[axis].Name}", () => Curve(axis));
        }

        foreach (var spectrum in Spectra.Where(spectrum => spectrum.Learned))
        {
            var options = new PlotOptions { Title = $"Power of the log flux of {Name} along {spectrum.Name}" };
            yield return new($"spectrum {Name} {spectrum.Name}", () =>
                Figure.Spectrum(spectrum.Power, spectrum.LogPowerStandardDeviation, TrueSpectrum(spectrum), options));
        }
    }

    private PlotFile Map(string file, Field field, string title) => new(file, () =>
    {
        var map = layout.Total(field);
        return PlotFiles.Map(layout, map, Gallery.LogRanges([map], Decades)[0], title, $"flux per bin{Unit}");
    });

    private Figure Curve(int axis)
    {
        static Field? Line(ArraySegment<double>? values) =>
            values is { } known ? new(new Unstructured(known.Count), known) : null;
        return Figure.Curve(
            Line(layout.Profiles(axis, estimate.Mean)[0])!,
            Line(ProfileSpread(axis).Frames?[0]),
            Line(truth is null ? default(ArraySegment<double>?) : layout.Profiles(axis, truth)[0]),
            new()
            {
                Title = $"{Name} along {layout.Axes[axis].Name}",
                X = layout.ProfileCells(axis).PlotAxis,
                ValueLabel = $"flux per bin{Unit}",
                Scale = layout.Axes[axis].IsLog ? Scale.Log : Scale.Linear,
            });
    }

    private JsonObject Maps()
    {
        var gallery = new Gallery(layout);
        var means = layout.Frames(estimate.Mean);
        var known = truth is null ? null : layout.Frames(truth);
        var ranges = Gallery.LogRanges(known?.Zip(means, (a, b) => new ArraySegment<double>([.. a, .. b])) ?? means, Decades);
        gallery.Add("Mean flux", means, ranges, marked: true);
        var spreads = HasSpread ? layout.Frames(estimate.StandardDeviation) : null;
        var spreadRanges = spreads is null ? ranges : Gallery.LogRanges(spreads, Decades);
        if (spreads is not null)
        {
            gallery.Add("Standard deviation", spreads, spreadRanges);
        }

        if (known is not null)
        {
            gallery.Add("True flux", known, ranges);
            var errors = known.Zip(means, (a, b) => new ArraySegment<double>([.. a.Zip(b, (x, y) => Math.Abs(x - y))]));
            gallery.Add("Absolute error", [.. errors], spreadRanges);
        }

        return gallery.ToJson(Marks());
    }

    private IEnumerable<double[]> Marks() => outcome.Result.Sources
        .Where(source => source.Component.Name == Name && source.Probability >= Outcome.Detected)
        .Select(source => outcome.Analysis.Locate(source) switch
        {
            (_, { } lon, { } lat) when layout.Surface is SphereSurface => [lon, lat],
            ([var row, var column], _, _) => [column, row],
            _ => Array.Empty<double>(),
        })
        .Where(mark => mark.Length > 0);

    private JsonObject Profile(int axis)
    {
        var (means, (spreads, meaning)) = (layout.Profiles(axis, estimate.Mean), ProfileSpread(axis));
        var known = truth is null ? null : layout.Profiles(axis, truth);
        var log = layout.Axes[axis].IsLog || !layout.Axes[axis].HasEdges;
        return Chart.Profile($"Flux along {layout.Axes[axis].Name}", layout, axis, new($"flux per bin{Unit}", log), frame =>
        [
            Series.Within($"mean{meaning}", means[frame], spreads?[frame]),
            .. known is null ? [] : new Series[] { new("truth", known[frame], "dashed") },
        ]);
    }

    /// <summary>The error of a sum depends on correlations, which only samples keep.</summary>
    private (List<ArraySegment<double>>? Frames, string Meaning) ProfileSpread(int axis)
    {
        if (outcome.Result.Samples is { Count: >= FewestSamples } samples)
        {
            var drawn = samples.Select(sample => layout.Profiles(axis, sample[Name])).ToArray();
            double Spread(int frame, int cell)
            {
                var mean = drawn.Average(sample => sample[frame][cell]);
                return Math.Sqrt(drawn.Average(sample => Math.Pow(sample[frame][cell] - mean, 2)));
            }

            var frames = drawn[0].Select((line, frame) => line.Select((_, cell) => Spread(frame, cell)).ToArray());
            return ([.. frames], " ± 1σ");
        }

        var added = estimate.Mean.Size / layout.ProfileCells(axis).Count;
        return HasSpread && added <= MostAddedCells
            ? (layout.Profiles(axis, estimate.StandardDeviation), added > 1 ? " ± 1σ (an upper limit for sums)" : " ± 1σ")
            : (null, "");
    }

    private JsonObject Spectrum(SpectrumEstimate spectrum)
    {
        // The zero mode has no place on a logarithmic axis.
        var (k, power, factor) =
            (spectrum.Bands.Centres[1..].ToArray(), spectrum.Power, spectrum.LogPowerStandardDeviation.Exp());
        var band = ((power / factor).ToArray()[1..], (power * factor).ToArray()[1..]);
        List<Series> series = [new(spectrum.Learned ? "learned ± 1σ" : "given", power.ToArray()[1..]) { X = k, Band = band }];
        if (TrueSpectrum(spectrum) is { } known)
        {
            series.Add(new(estimate.Spectra.Count > 1 ? "truth, rescaled" : "truth", k.Select(known), "dashed") { X = k });
        }

        var label = spectrum.Bands.Harmonic.Partner is SphericalSpace ? "multipole l" : "k (cycles per unit)";
        return Chart.Of($"Power of the log flux along {spectrum.Name}", new(label, true), new("power", true), series);
    }

    /// <summary>
    /// Several spectra of one field are known only up to factors that cancel, so the truth is matched at the largest scales.
    /// </summary>
    private Func<double, double>? TrueSpectrum(SpectrumEstimate spectrum)
    {
        if (!spectrum.Learned || outcome.Comparison?.Truth.Spectra.GetValueOrDefault((Name, spectrum.Name)) is not { } known)
        {
            return null;
        }

        var first = Enumerable.Range(1, Math.Min(8, spectrum.Bands.Size - 1));
        var factor = estimate.Spectra.Count > 1
            ? Math.Exp(first.Average(band => Math.Log(spectrum.Power[band] / known(spectrum.Bands.Centres[band]))))
            : 1;
        return k => factor * known(k);
    }
}
