namespace D4po.IO;

/// <summary>The SOURCES table. Where components differ in their axes, what does not apply to a row is NaN.</summary>
internal static class SourceTable
{
    public static void Write(FitsWriter fits, IReadOnlyList<Source> sources, LoadedModel loaded)
    {
        var families = loaded.Model.Components.Zip(loaded.Components).Where(pair => pair.First is PointSourceComponent)
            .ToDictionary(
            pair => pair.First.Name,
            pair => (pair.Second.Axes, pair.Second.Unit,
                Over: pair.Second.Axes.First(axis => axis.Name == ((PointSourceComponent)pair.First).Over)));
        var overs = families.Values.Select(family => family.Over).DefaultIfEmpty(loaded.Axes[^1]).ToArray();
        var places = sources.Select(source => Places.Of(source, families[source.Component.Name].Over)).ToArray();
        var unit = families.Values.Select(family => family.Unit).Distinct().ToArray() is [var only] ? only : null;
        var sky = overs.FirstOrDefault(axis => axis is { IsOnSky: true, HasCoordinates: true });

        List<OutputColumn> columns = [new("COMPONENT", sources.Select(source => source.Component.Name))];
        if (sky is not null)
        {
            columns.Add(new("LON", [.. places.Select(place => place.Lon ?? double.NaN)], "deg"));
            columns.Add(new("LAT", [.. places.Select(place => place.Lat ?? double.NaN)], "deg"));
        }

        if (overs.Any(axis => axis.Shape.Count == 2))
        {
            columns.Add(new("X", [.. places.Select(place => place.Pixel is [_, var x] ? x : double.NaN)], "pixel"));
            columns.Add(new("Y", [.. places.Select(place => place.Pixel is [var y, _] ? y : double.NaN)], "pixel"));
        }

        if (overs.Any(axis => axis.Shape.Count == 1))
        {
            columns.Add(new("PIXEL", [.. places.Select(place => place.Pixel is [var index] ? index : double.NaN)], "pixel"));
        }

        int[][] shapes = [.. families.Values.Select(
            family => family.Axes.Where(axis => axis != family.Over).SelectMany(axis => axis.Shape).ToArray())];
        var length = shapes.Select(shape => shape.Aggregate(1, (size, next) => size * next)).Append(1).Max();
        int[] cell = shapes.Length > 0 && shapes.All(shape => shape.SequenceEqual(shapes[0])) ? shapes[0] : [length];
        double[] profiles = [.. sources.SelectMany(
            source => source.Profile.ToArray().Concat(Enumerable.Repeat(double.NaN, length - source.Profile.Size)))];
        columns.AddRange(
            new("PROBABILITY", [.. sources.Select(source => source.Probability)]),
            new("FLUX", [.. sources.Select(source => source.Flux)], unit),
            new("FLUX_STD", [.. sources.Select(source => source.FluxStandardDeviation)], unit),
            new("COUNTS", [.. sources.Select(source => source.Counts)], "count"),
            new("SPECTRUM", new NumericArray([sources.Count, .. cell], profiles), unit));
        fits.WriteTable(
            "SOURCES", columns, sky?.Frame is { } frame ? [new("FRAME", $"{frame}".ToLowerInvariant(), "of LON and LAT")] : []);
    }
}
