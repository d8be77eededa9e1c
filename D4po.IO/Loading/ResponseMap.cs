namespace D4po.IO;

/// <summary>
/// Gammapy's map of a PSF or a dispersion: in each pixel of a coarse sky, a table over true energy and a second axis.
/// </summary>
internal sealed record ResponseMap(string Source, BandAxis Energy, BandAxis Second, AxisInfo Sky, double[] Values)
{
    /// <summary>Null if the HDU holds anything else.</summary>
    public static ResponseMap? Of(FitsHdu hdu)
    {
        if (hdu.Kind != HduKind.Image || GammapyBands.Of(hdu) is not [var energy, var second] || SkyGrid.Of(hdu) is not { } grid)
        {
            return null;
        }

        var values = hdu.ReadImage().Values;
        return Units.IsEnergy(energy.Unit) && second.AreEdges
            && values.Length == (long)energy.Planes * second.Planes * grid.Width * grid.Height
            ? new(hdu.Source, energy, second, AxisInfo.Flat(grid), values)
            : throw new InputException(hdu.Source, "the map's axes do not match its table of bands", "Write the dataset again.");
    }

    /// <summary>One pixel's table, as [energy, second axis]. What is undefined is zero.</summary>
    public double[] Table(int pixel) => [.. Enumerable.Range(0, Values.Length / Sky.Size)
        .Select(entry => Values[entry * Sky.Size + pixel] is > 0 and < double.PositiveInfinity and var value ? value : 0)];

    /// <summary>Of the pixels that hold a table, the one nearest to a cell of a sky, or to its middle.</summary>
    public int NearestTo(AxisInfo? sky, int? cell = null)
    {
        var direction = sky?.Grid is null
            ? Sky.Grid!.Centre
            : sky.Direction(cell ?? sky.Shape[0] / 2 * sky.Shape[1] + sky.Shape[1] / 2, Sky.Frame);
        return Enumerable.Range(0, Sky.Size)
            .OrderBy(pixel => Sky.Direction(pixel).Separation(direction) is >= 0 and var angle ? angle : 360)
            .Cast<int?>().FirstOrDefault(pixel => Table(pixel!.Value).Any(value => value > 0))
            ?? throw new InputException(
                Source, "the response is zero everywhere", "Fill the dataset's responses before writing it.");
    }
}
