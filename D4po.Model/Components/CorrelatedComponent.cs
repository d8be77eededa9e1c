namespace D4po.Model;

/// <summary>
/// Diffuse flux or a background: template · exp(mean + s), where s is Gaussian with one power spectrum for each axis. With a
/// template, s is a smooth correction to it; with <see cref="VariesAlong"/> empty, only its norm is learned.
/// </summary>
public sealed record CorrelatedComponent : Component
{
    /// <summary>Creates the component on the product of the axes, slowest first.</summary>
    public CorrelatedComponent(string name, params IEnumerable<Axis> axes) : base(name, axes)
    {
    }

    /// <summary>The mean of the logarithm; learned if null.</summary>
    public double? Mean { get; init; }

    /// <summary>A known shape that multiplies the flux, on the component's domain.</summary>
    public Field? Template { get; init; }

    /// <summary>The axis, usually energy, along which the mean has a slope that is fitted to the counts.</summary>
    public string? SlopeAlong { get; init; }

    /// <summary>The axes along which s varies; all if null.</summary>
    public IReadOnlyList<string>? VariesAlong { get; init; }

    /// <summary>The spectra by axis name. Any other axis has a <see cref="LearnedSpectrum"/> with its defaults.</summary>
    public IReadOnlyDictionary<string, Spectrum> Spectra { get; init; } = new Dictionary<string, Spectrum>();

    internal override Trend Trend => new(Template, Mean, SlopeAlong is null ? -1 : IndexOf(SlopeAlong), null);

    internal override Layer CreateLayer(Field logBaseline, Field sensitivity)
    {
        int[] axes = VariesAlong is null ? AxesExcept() : [.. VariesAlong.Select(IndexOf).Distinct().Order()];
        var spread = Mean is null ? LogNormalLayer.MeanSpread : axes.Length == 0 ? 0 : (double?)null;
        var field = new GaussianField(Name, FactorsAlong(axes, Spectra, variance: 1), spread);
        return new LogNormalLayer(this, logBaseline, [new(field, axes, Weight: null)]);
    }
}
