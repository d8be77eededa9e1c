namespace D4po.Model;

/// <summary>
/// A named sub-domain, such as the sky, energy or time. A component has one power spectrum for each of its axes.
/// </summary>
public sealed record Axis
{
    /// <summary>Names a space, which may have several dimensions but is no product.</summary>
    public Axis(string name, Space space)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        (Name, Space) = (name, space);
    }

    /// <summary>The name that components and results use.</summary>
    public string Name { get; }

    /// <summary>The geometry.</summary>
    public Space Space { get; }

    /// <summary>
    /// Where each cell lies, for slopes and power laws: ln E on an energy axis. By default cells follow each other at their
    /// width.
    /// </summary>
    public IReadOnlyList<double>? Coordinates { get; init; }

    /// <summary>The product of some axes, slowest first.</summary>
    public static Domain Product(params IEnumerable<Axis> axes) => Domain.Product(axes.Select(axis => axis.Space));

    internal Field CoordinateField() => Coordinates is null
        ? Field.From(Space, cell => cell * Space.CellVolume(cell))
        : new Field(Space, [.. Coordinates]);
}
