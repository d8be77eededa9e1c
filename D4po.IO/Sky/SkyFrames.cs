namespace D4po.IO;

/// <summary>The names of frames, in headers and for people.</summary>
internal static class SkyFrames
{
    public static string Name(this SkyFrame frame) => frame switch
    {
        SkyFrame.Galactic => "galactic",
        SkyFrame.Icrs => "equatorial (ICRS)",
        _ => "equatorial (FK5)",
    };

    /// <summary>Reads the words and letters that users and HEALPix headers give; null for anything else.</summary>
    public static SkyFrame? Parse(string? name) => name?.Trim().ToUpperInvariant() switch
    {
        "G" or "GAL" or "GALACTIC" => SkyFrame.Galactic,
        "C" or "Q" or "CEL" or "CELESTIAL" or "EQU" or "EQUATORIAL" or "ICRS" => SkyFrame.Icrs,
        "FK5" or "J2000" => SkyFrame.Fk5,
        _ => null,
    };

    /// <summary>The frame of a header's right ascensions and declinations, with the defaults of the FITS standard.</summary>
    public static SkyFrame Equatorial(FitsHeader header)
    {
        var equinox = FitsCard.ParseReal((header.Code("EQUINOX") ?? header.Code("EPOCH") ?? "").TrimStart('J', 'B'));
        var system = header.Code("RADESYS") ?? header.Code("RADECSYS")
            ?? equinox switch { null => "ICRS", < 1984 => "FK4", _ => "FK5" };
        return (system, equinox) switch
        {
            ("ICRS", _) => SkyFrame.Icrs,
            ("FK5", null or 2000) => SkyFrame.Fk5,
            _ => throw new InputException(
                header.Source, $"the frame {system}{(equinox is null ? "" : $" with equinox {equinox}")} is not supported",
                "Convert the coordinates to ICRS, FK5 (J2000) or galactic."),
        };
    }
}
