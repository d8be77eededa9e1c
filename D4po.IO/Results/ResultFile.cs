namespace D4po.IO;

/// <summary>
/// The arrays of a result.fits, or of a simulation's truth.fits. Axes are listed slowest first; a field on the sphere has its
/// pixels last, in RING order.
/// </summary>
public sealed class ResultFile
{
    private readonly FitsFile file;

    private ResultFile(FitsFile file)
    {
        this.file = file;
        (Components, Observations) = (Listed("COMP"), Listed("OBS"));

        string[] Listed(string keyword) =>
            [.. Enumerable.Range(1, 9999).Select(number => file.Hdus[0].Header.Text($"{keyword}{number}"))
                .TakeWhile(name => name is not null)!];
    }

    /// <summary>The names of the components.</summary>
    public IReadOnlyList<string> Components { get; }

    /// <summary>The names of the observations.</summary>
    public IReadOnlyList<string> Observations { get; }

    /// <summary>Reads the headers; each array is read when it is asked for.</summary>
    /// <exception cref="InputException">The file is no result, or has a newer format.</exception>
    public static ResultFile Open(string path)
    {
        var file = FitsFile.Open(path);
        return file.Hdus[0].Header.Integer(ResultLayout.FormatKeyword) switch
        {
            null or < 1 => throw new InputException(
                path, $"this is no result of D4PO: it has no {ResultLayout.FormatKeyword} card", "Give a result.fits."),
            > ResultLayout.Format and var format => throw new InputException(
                path, $"this result has format {format}, and this version of D4PO reads up to {ResultLayout.Format}",
                "Update D4PO."),
            _ => new(file),
        };
    }

    /// <summary>A component's posterior mean flux; in truth.fits, its true flux.</summary>
    public NumericArray Mean(string component) => Read(ResultLayout.Mean(component));

    /// <summary>The standard deviation of a component's flux.</summary>
    public NumericArray StandardDeviation(string component) => Read(ResultLayout.Spread(component));

    /// <summary>The kept samples of a component's flux, along a new first axis.</summary>
    public NumericArray Samples(string component) => Read(ResultLayout.Samples(component));

    /// <summary>The expected counts of an observation, which need not be named if there is only one.</summary>
    public NumericArray Expected(string? observation = null) =>
        Read(ResultLayout.Expected(Observations is [var only] && only == observation ? null : observation));

    private NumericArray Read(string name) =>
        file[name].Kind == HduKind.Image ? file[name].ReadImage() : DataMap.Read(new DataFile(file.Bytes, name)).Array;
}
