namespace D4po.Inference;

/// <summary>A component, or one point source, of a finished fit, seen along one of its axes.</summary>
internal sealed class SearchTarget
{
    /// <summary>Each search costs some applications of the response, so only the brightest sources get one.</summary>
    private const int MostSources = 10;

    private const double ConfidentSource = 0.9;

    /// <summary>Fewer photons than this show no feature.</summary>
    private const double LeastPhotons = 10;

    private readonly Reconstruction result;
    private readonly int stride;

    private SearchTarget(Reconstruction result, Component component, Source? source, int axis)
    {
        (this.result, Component, Source, Axis) = (result, component, source, component.Axes[axis]);
        stride = Stride(component.Domain, axis);
    }

    public Component Component { get; }

    public Source? Source { get; }

    public Axis Axis { get; }

    public int Cells => Axis.Space.Size;

    /// <summary>Its fitted flux on the component's domain.</summary>
    public Field Flux => Source is null ? result[Component.Name].Mean : FluxOf(Source);

    /// <summary>The observations that see it: counts, the counts expected of the whole model, and its response.</summary>
    public IEnumerable<(Field Counts, Field Expected, LinearOperator Response)> Views => result.Model.Observations
        .Where(observation => observation.Responses.ContainsKey(Component.Name))
        .Select(observation => (observation.Counts, result.Expected[observation.Name], observation.Responses[Component.Name]));

    /// <summary>All that can vary along an axis. Maximum likelihood does not tell components apart, and so has none.</summary>
    public static IEnumerable<SearchTarget> Along(Reconstruction result, string axis) =>
        from component in result.Model.Components
        let index = component.Axes.Select(own => own.Name).ToList().IndexOf(axis)
        where result.Method != Method.Ml && index >= 0 && component.Axes[index].Space is RegularGrid { Axes.Count: 1 }
        from source in component switch
        {
            CorrelatedComponent correlated when correlated.VariesAlong?.Contains(axis) != false => [null],
            PowerLawComponent => [null],
            PointSourceComponent points when points.Over != axis => result.Sources
                .Where(source => source.Component.Name == points.Name)
                .Where(source => source is { Probability: >= ConfidentSource, Counts: >= LeastPhotons }).Take(MostSources),
            _ => Enumerable.Empty<Source?>(),
        }
        select new SearchTarget(result, component, source, index);

    /// <summary>The distance in memory between neighbours along a factor.</summary>
    public static int Stride(Domain product, int factor) => product.Factors.Skip(factor + 1).Aggregate(1, (n, f) => n * f.Size);

    /// <summary>Sums over all factors but one.</summary>
    public static double[] Sum(Field values, int cells, int stride)
    {
        var sums = new double[cells];
        for (var run = 0; run < values.Size / stride; run++)
        {
            sums[run % cells] += Kernels.Sum(values.Values.Slice(run * stride, stride));
        }

        return sums;
    }

    /// <summary>1/μ in the bins that were observed, and 0 in the others.</summary>
    public static Field Weights(Field counts, Field expected) =>
        counts.Zip(expected, (count, mean) => double.IsNaN(count) || !(mean > 1e-200) ? 0 : 1 / mean);

    /// <summary>Sums over the other axes.</summary>
    public double[] Sum(Field values) => Sum(values, Cells, stride);

    /// <summary>The values in one cell of the axis, and zero in the others.</summary>
    public Field Within(Field values, Func<int, bool> cells) =>
        Field.From(values.Domain, bin => cells(bin / stride % Cells) ? values[bin] : 0);

    /// <summary>
    /// The level of each cell, and the flux that it stands for. A level is the flux over the component's template, averaged
    /// over the other axes by their sensitivity, so that neither known structure nor unobserved bins show in it.
    /// </summary>
    public (double[] Level, double[] FluxPerLevel) Levels(Field flux)
    {
        var sensitivity = Views.Select(view => view.Response.Adjoint * view.Counts.Map(count => double.IsNaN(count) ? 0 : 1))
            .Aggregate((a, b) => a + b);
        var spread = new Broadcast(flux.Domain, [.. Component.Axes.Index().Where(a => a.Item != Axis).Select(a => a.Index)]);
        var weights = (spread * (spread.Adjoint * sensitivity)).Map(value => Math.Max(value, 0));
        var template = Component switch
        {
            CorrelatedComponent correlated => correlated.Template,
            PowerLawComponent law => law.Template,
            _ => null,
        };
        double[] levels = [.. Sum(flux * weights).Zip(Sum(template is null ? weights : template * weights),
            (own, known) => own > 0 && known > 0 ? own / known : 0)];
        var seen = Sum(flux.Zip(weights, (value, weight) => weight > 0 ? value : 0));
        return (levels, [.. seen.Zip(levels, (total, level) => level > 0 ? total / level : 0)]);
    }

    /// <summary>
    /// How alike the counts of two emitters are, from 0 to 1. A feature of z σ in one shows at this times z σ in the other.
    /// </summary>
    public double Overlap(SearchTarget other) => Inner(other) / Math.Sqrt(Inner(this) * other.Inner(other));

    private double Inner(SearchTarget other) => result.Model.Seeing(Component.Name).Sum(observation =>
        observation.Responses.TryGetValue(other.Component.Name, out var theirs)
            ? (observation.Responses[Component.Name] * Flux)
                .Dot(Weights(observation.Counts, result.Expected[observation.Name]) * (theirs * other.Flux))
            : 0);

    private Field FluxOf(Source source)
    {
        var over = Component.Axes.Select(axis => axis.Name).ToList().IndexOf(source.Component.Over);
        var (flux, inner, cells) = (new Field(Component.Domain), Stride(Component.Domain, over), Component.Axes[over].Space.Size);
        foreach (var (cell, share) in source.Cells)
        {
            for (var bin = 0; bin < source.Profile.Size; bin++)
            {
                flux[(bin / inner * cells + cell) * inner + bin % inner] = share * source.Profile[bin];
            }
        }

        return flux;
    }
}
