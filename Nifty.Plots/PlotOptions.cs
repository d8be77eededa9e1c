namespace Nifty.Plots;

/// <summary>How a <see cref="Figure"/> is labelled and scaled. Everything is optional.</summary>
public sealed record PlotOptions
{
    /// <summary>The line above the figure.</summary>
    public string Title { get; init; } = "";

    /// <summary>What the values are, shown beside the colour bar or the vertical axis.</summary>
    public string ValueLabel { get; init; } = "";

    /// <summary>How values become colours or heights. Spectra are always logarithmic.</summary>
    public Scale Scale { get; init; }

    /// <summary>The lowest and highest value shown; by default those of <see cref="ValueRange.Of"/>.</summary>
    public (double Low, double High)? Range { get; init; }

    /// <summary>The horizontal axis: the fastest of an image, or the only one of a curve.</summary>
    public PlotAxis X { get; init; } = new("");

    /// <summary>The vertical axis of an image.</summary>
    public PlotAxis Y { get; init; } = new("");

    /// <summary>Which image or sphere of a cube to show, counting over all other axes; their sum if null.</summary>
    public int? Slice { get; init; }
}
