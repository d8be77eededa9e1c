namespace D4po.IO;

/// <summary>Converts between the units of energy, angle, time and area that missions write, in any case.</summary>
internal static class Units
{
    private static readonly (Quantity Quantity, double Size, string Names)[] Table =
    [
        (Quantity.Energy, 1, "eV"), (Quantity.Energy, 1e3, "keV"), (Quantity.Energy, 1e6, "MeV"), (Quantity.Energy, 1e9, "GeV"),
        (Quantity.Energy, 1e12, "TeV"), (Quantity.Energy, 1e15, "PeV"),
        (Quantity.Energy, 1e-7 / 1.602176634e-19, "erg"), (Quantity.Energy, 1 / 1.602176634e-19, "J"),
        (Quantity.Angle, 3600, "deg degree degrees °"), (Quantity.Angle, 60, "arcmin"), (Quantity.Angle, 1, "arcsec"),
        (Quantity.Angle, 1e-3, "mas"), (Quantity.Angle, 648000 / Math.PI, "rad radian radians"),
        (Quantity.Time, 1, "s sec second seconds"), (Quantity.Time, 1e-3, "ms"), (Quantity.Time, 1e3, "ks"),
        (Quantity.Time, 60, "min"), (Quantity.Time, 3600, "h hr hour hours"), (Quantity.Time, 86400, "d day days"),
        (Quantity.Time, 31557600, "yr a"),
        (Quantity.Area, 1, "cm2 cm^2 cm**2"), (Quantity.Area, 1e4, "m2 m^2 m**2"),
    ];

    private static readonly Dictionary<string, (Quantity Quantity, double Size)> Known = Table
        .SelectMany(unit => unit.Names.Split(' '), (unit, name) => KeyValuePair.Create(name, (unit.Quantity, unit.Size)))
        .ToDictionary(StringComparer.OrdinalIgnoreCase);

    private enum Quantity { Energy, Angle, Time, Area }

    public static bool IsEnergy(string? unit) => Factor(unit, "eV") is not null;

    /// <summary>
    /// What to multiply by to go from one unit to the other; null if either is unknown or they measure different things.
    /// </summary>
    public static double? Factor(string? from, string? to) =>
        Known.TryGetValue(from?.Trim() ?? "", out var source) && Known.TryGetValue(to?.Trim() ?? "", out var target)
        && source.Quantity == target.Quantity
            ? source.Size / target.Size
            : null;
}
