namespace D4po.Cli;

/// <summary>The fluxes that the counts were drawn from, by component.</summary>
internal sealed record Truth(IReadOnlyDictionary<string, Field> Fluxes)
{
    /// <summary>The true power spectra, by component and axis, where they are known.</summary>
    public IReadOnlyDictionary<(string Component, string Axis), Func<double, double>> Spectra { get; init; } =
        new Dictionary<(string, string), Func<double, double>>();

    /// <summary>Reads one HDU for each component: an image, or a HEALPix table with a column for each band.</summary>
    public static Truth Read(string path, PhotonModel model)
    {
        var file = FitsFile.Open(path);
        return new(model.Components.ToDictionary(component => component.Name, component =>
        {
            var hdu = file[component.Name];
            var values = hdu.Kind == HduKind.Image
                ? hdu.ReadImage().Values
                : DataMap.Read(new DataFile(file.Bytes, hdu.Label)).Array.Values;
            var sameShape = hdu.Kind != HduKind.Image
                || hdu.Shape.Where(length => length > 1)
                    .SequenceEqual(component.Domain.Shape.Where(length => length > 1).Select(length => (long)length));
            return sameShape && values.Length == component.Domain.Size && values.All(double.IsFinite)
                ? new Field(component.Domain, values)
                : throw new InputException(
                    hdu.Source,
                    $"the truth of '{component.Name}' needs {string.Join(" x ", component.Domain.Shape)} finite values",
                    "Give the truth.fits that simulate wrote for this model");
        }));
    }
}
