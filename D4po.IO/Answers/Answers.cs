using System.Collections.Concurrent;
using D4po.Model.Latent;
using MathNet.Numerics.Statistics;

namespace D4po.IO;

/// <summary>Joins a reconstruction with what the files said about coordinates and units.</summary>
/// <remarks>The result file and the report ask from several threads, and each answer is worked out once.</remarks>
internal sealed class Answers
{
    private readonly LoadedModel loaded;
    private readonly Reconstruction result;
    private readonly ConcurrentDictionary<string, Lazy<Field>> sensitivities = [];
    private readonly Lazy<Dictionary<string, SourceAxes>> families;
    private readonly Lazy<MeasurableComponent[]> sky;
    private readonly Lazy<RegionFlux> wholeMap;
    private readonly Lazy<Catalogue> catalogue;

    public Answers(LoadedModel loaded, Reconstruction result)
    {
        (this.loaded, this.result) = (loaded, result);
        (families, sky, catalogue) = (new(ListFamilies), new(ListSky), new(ListSources));
        wholeMap = new(() => Meter.Measure(null, null));
    }

    public Reconstruction Result => result;

    public EnergyRange? Selected => loaded.Selected;

    /// <summary>The components of point sources, by name.</summary>
    public Dictionary<string, SourceAxes> Families => families.Value;

    /// <summary>The components that are not instrumental.</summary>
    public IReadOnlyList<MeasurableComponent> Sky => sky.Value;

    public RegionMeter Meter => new("the result", Sky, loaded.Selected)
    {
        Caveats = [.. Caveats(result.Diagnostics.Converged, $"{result.Method}".ToLowerInvariant())],
    };

    public RegionFlux WholeMap => wholeMap.Value;

    public Catalogue Catalogue => catalogue.Value;

    /// <summary>What is to be said about any flux of a run.</summary>
    public static IEnumerable<string> Caveats(bool converged, string? method)
    {
        if (!converged)
        {
            yield return "The run did not converge, so these numbers may be wrong.";
        }

        if (method is not ("langevin" or "nuts"))
        {
            yield return $"The method {method} does not sample the posterior, so the errors are rough.";
        }
    }

    /// <summary>
    /// The share of each time bin in the exposure. An average with these weights is what a fit of a steady flux would give, and
    /// leaves out the gaps, where only the prior speaks.
    /// </summary>
    public double[] TimeWeights(AxisInfo time)
    {
        var (weights, seen) =
            (new double[time.Size], loaded.Components.Where(component => !loaded.Instrumental.Contains(component.Name)));
        if (seen.FirstOrDefault(component => component.Axes.Any(axis => axis.Name == time.Name)) is not ({ } name, var axes, _))
        {
            return weights;
        }

        var run = new Unstructured(
            axes.SkipWhile(axis => axis.Name != time.Name).Skip(1).Aggregate(1, (bins, axis) => bins * axis.Size));
        var sensitivity = Sensitivity(name);
        for (var index = 0; index < sensitivity.Size / run.Size; index++)
        {
            weights[index % time.Size] += sensitivity.View(run, index * run.Size).Sum();
        }

        return weights.Sum() is > 0 and var total ? Array.ConvertAll(weights, weight => weight / total) : weights;
    }

    private Dictionary<string, SourceAxes> ListFamilies() => loaded.Components.Zip(result.Model.Components)
        .Where(pair => pair.Second is PointSourceComponent)
        .ToDictionary(
            pair => pair.First.Name,
            pair => new SourceAxes(pair.First.Axes, ((PointSourceComponent)pair.Second).Over, pair.First.Unit, TimeWeights));

    private MeasurableComponent[] ListSky() => [.. loaded.Components
        .Where(component => !loaded.Instrumental.Contains(component.Name))
        .Select(component => Measurable(result[component.Name], new(component.Axes, component.Unit, TimeWeights)))];

    private Catalogue ListSources()
    {
        var entries = new CatalogueEntry[result.Sources.Count];
        Workers.For(entries.Length, index => entries[index] = Describe(result.Sources[index]));
        return new(
            entries, [.. result.UpperLimits.Select(Describe)],
            loaded.Axes.FirstOrDefault(axis => axis is { IsOnSky: true, HasCoordinates: true })?.Frame);
    }

    private MeasurableComponent Measurable(ComponentEstimate estimate, FluxAxes axes)
    {
        var (name, sketch) = (estimate.Component.Name, estimate.Sketch);
        return axes.Energy < 0 ? new(name, axes, sketch, null) : new(name, axes, sketch, axes.ByBand(Sensitivity(name).Values))
        {
            Photons = axes.ByBand((Sensitivity(name) * estimate.Mean).Values, averaged: false),
        };
    }

    private Field Sensitivity(string component) =>
        sensitivities.GetOrAdd(component, name => new(() => result.Model.At(null).Sensitivity(name))).Value;

    private CatalogueEntry Describe(Source source)
    {
        var family = Families[source.Component.Name];
        var axes = family.Profile;
        var sketch =
            FluxSketch.OfWholeSamples(source.Profile, source.ProfileStandardDeviation, family.Spaces, source.ProfileSamples);
        var flux = FluxProbe.Measure(source.Component.Name, [new(axes, sketch, Selected)], null);
        double[] Exposure() => axes.ByBand(family.At(source.Cells[0].Cell, Sensitivity(source.Component.Name)));
        if (axes.Energy >= 0 && axes.PowerLaws.Through(Exposure()) is { } fit)
        {
            // A sample without the source has no index.
            double[] indices =
                [.. source.ProfileSamples.Select(sample => fit.IndexOf(axes.ByBand(sample.Values))).Where(double.IsFinite)];
            flux.Index = indices.Length > 1 ? new(indices.Mean(), indices.StandardDeviation()) : null;
        }

        var component = Sky.FirstOrDefault(part => part.Name == source.Component.Name);
        return new(
            source, Places.Of(source, family.Over),
            component is null ? flux : MeasurableComponent.WithHonestIndex(flux, component));
    }

    private CatalogueLimit Describe(UpperLimit limit)
    {
        var family = Families[limit.Component.Name];
        var sketch = FluxSketch.WithoutSamples(limit.Profile, new(limit.Profile.Domain), family.Spaces);
        var flux = double.IsFinite(limit.Profile.Sum())
            ? FluxProbe.Measure("", [new(family.Profile, sketch, Selected)], null).Photons.Mean
            : double.PositiveInfinity;
        return new(limit, Places.Of(new SourcePosition(limit.Place, 0, 0), family.Over), flux, family.Profile.Unit);
    }
}
