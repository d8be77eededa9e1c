namespace D4po.IO;

/// <summary>The names and the version that the writer and the reader of result.fits share.</summary>
internal static class ResultLayout
{
    public const int Format = 1;
    public const string FormatKeyword = "D4POFMT";

    public static string Mean(string component) => component.ToUpperInvariant();

    public static string Spread(string component) => $"{Mean(component)}_STD";

    public static string Samples(string component) => $"{Mean(component)}_SAMPLES";

    /// <param name="observation">Null if the model has only one.</param>
    public static string Expected(string? observation) =>
        observation is null ? "EXPECTED" : $"EXPECTED_{observation.ToUpperInvariant()}";

    /// <summary>Whether a component of this name could take the name of another HDU.</summary>
    public static bool IsReserved(string component) => Mean(component).Split('_') is
        ["PRIMARY" or "SOURCES" or "EBOUNDS" or "ENERGIES" or "EXPECTED"] or ["EXPECTED" or "SPECTRUM" or "AXIS", _, ..]
        or [_, .., "STD" or "SAMPLES" or "BANDS"];
}
