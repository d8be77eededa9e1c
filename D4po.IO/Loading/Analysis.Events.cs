namespace D4po.IO;

/// <summary>How event lists are mapped. What is not given is chosen from the headers and the photons.</summary>
public sealed record EventOptions
{
    /// <summary>The measured energies and the regions that are used.</summary>
    public Selection Selection { get; init; } = new();

    /// <summary>The middle of the map in degrees, in the events' equatorial frame.</summary>
    public (double Lon, double Lat)? Centre { get; init; }

    /// <summary>The side of the map in degrees.</summary>
    public double? Width { get; init; }

    /// <summary>The side of a pixel in degrees.</summary>
    public double? PixelSize { get; init; }

    /// <summary>An exposure map; for a Cherenkov telescope, a file of responses or an HDU index.</summary>
    public string? Exposure { get; init; }

    /// <summary>An image or a table of the PSF.</summary>
    public string? Psf { get; init; }

    /// <summary>
    /// The types of event to use, such as "front" or "psf3". Each becomes an observation with its own exposure and PSF; where
    /// one is null, <see cref="Exposure"/> or <see cref="Psf"/> serves. Without any, all events are used together.
    /// </summary>
    public IReadOnlyList<(string Name, string? Exposure, string? Psf)> Types { get; init; } = [];

    /// <summary>An OGIP redistribution matrix, which also gives the channels their energies.</summary>
    public string? Rmf { get; init; }

    /// <summary>An OGIP effective area.</summary>
    public string? Arf { get; init; }
}

public sealed partial class Analysis
{
    /// <summary>
    /// Models event lists as diffuse flux and point sources, with one observation for each. Runs of Cherenkov telescopes bring
    /// their own responses and backgrounds.
    /// </summary>
    /// <exception cref="ArgumentException">There is no file, or the map is impossible.</exception>
    /// <inheritdoc cref="Load(string, Action{string})"/>
    public static Analysis FromEvents(IReadOnlyList<string> files, EventOptions? options = null, Action<string>? log = null)
    {
        options ??= new();
        ArgumentOutOfRangeException.ThrowIfZero(files.Count);
        return options is { Width: null or (> 0 and <= 180), PixelSize: null or (> 0 and <= 90) }
            && SkyPlan.CentreOf(options)?.IsValid != false
            ? Default(inputs => EventPlan.Describe(files, options, inputs), options.Selection, log)
            : throw new ArgumentException(
                "A map needs a latitude within 90 degrees, a width up to 180 and a pixel size up to 90.", nameof(options));
    }
}
