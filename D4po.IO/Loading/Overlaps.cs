namespace D4po.IO;

/// <summary>How the cells of one axis lie in those of another.</summary>
internal static class Overlaps
{
    /// <summary>Moves photons between two axes of one kind. Axes without coordinates are taken to span the same range.</summary>
    public static LinearOperator Rebin(AxisInfo from, AxisInfo to)
    {
        if (from.Space is HealpixSphere || to.Space is HealpixSphere)
        {
            return from.Space is HealpixSphere source && to.Space is HealpixSphere target && from.SharesFrameWith(to)
                ? source.ChangeResolution(target, conserveSum: true)
                : throw new ArgumentException(
                    $"Photons cannot be moved between {from} and {to}. Bin all on HEALPix in one frame, or all on flat maps.");
        }

        var sameRange = !from.HasCoordinates || !to.HasCoordinates || ReferenceEquals(from.Unrefined, to);
        if (from.Kind == AxisKind.Sky)
        {
            return Rebinning.Between(from.Space, to.Space, sameRange
                ? (y, x) => ((y + 0.5) * to.Shape[0] / from.Shape[0] - 0.5, (x + 0.5) * to.Shape[1] / from.Shape[1] - 0.5)
                : (y, x) => Transfer(from, to, y, x));
        }

        var logarithmic = (from.IsLogarithmic || to.IsLogarithmic) && from.Edges[0] > 0 && to.Edges[0] > 0;
        return Rebinning.Between(from.Space, Edges(from), to.Space, Edges(to));

        double[] Edges(AxisInfo axis) => [.. axis.EdgesIn(from.Unit)
            .Select((edge, i) => sameRange ? (double)i / axis.Size : logarithmic ? Math.Log(edge) : edge)];
    }

    /// <summary>As <see cref="Rebin"/>, for values such as rates that are averaged rather than added.</summary>
    public static LinearOperator Average(AxisInfo from, AxisInfo to)
    {
        var rebin = Rebin(from, to);
        return new DiagonalOperator((rebin * Field.Constant(from.Space, 1)).Map(cells => cells > 0 ? 1 / cells : 0)) * rebin;
    }

    /// <summary>
    /// 1 for each cell of <paramref name="inner"/> that lies wholly inside the range of <paramref name="outer"/>, else 0.
    /// </summary>
    public static Field Covered(AxisInfo inner, AxisInfo outer)
    {
        if (!inner.HasCoordinates || !outer.HasCoordinates || inner.Kind == AxisKind.Sphere || outer.Kind == AxisKind.Sphere)
        {
            return Field.Constant(inner.Space, 1);
        }

        if (inner.Kind == AxisKind.Sky)
        {
            (double Y, double X)[] corners = [(-0.49, -0.49), (-0.49, 0.49), (0.49, -0.49), (0.49, 0.49)];
            return Field.From(inner.Space, cell =>
            {
                var (y, x) = Math.DivRem(cell, inner.Shape[1]);
                return corners.All(corner => Holds(outer, Transfer(inner, outer, y + corner.Y, x + corner.X))) ? 1 : 0;
            });
        }

        var edges = inner.EdgesIn(outer.Unit);
        double Overhang(int bin) => Math.Max(outer.Edges[0] - edges[bin], edges[bin + 1] - outer.Edges[^1]);
        return Field.From(inner.Space, bin => Overhang(bin) <= 0.01 * (edges[bin + 1] - edges[bin]) ? 1 : 0);
    }

    /// <summary>Where a position on one flat sky lies on another.</summary>
    public static (double Y, double X) Transfer(AxisInfo from, AxisInfo to, double y, double x)
    {
        var pixel = to.Grid!.ToPixel(from.Grid!.ToSky(x, y).Convert(from.Grid.Frame, to.Grid.Frame));
        return (pixel.Y, pixel.X);
    }

    /// <summary>Interpolates one sky at the centres of another's cells. Those outside it get zero.</summary>
    public static LinearOperator Interpolate(AxisInfo from, AxisInfo to) => new SparseMatrix(from.Space, to.Space,
        Enumerable.Range(0, to.Size)
            .SelectMany(cell => Weights(from, to.Direction(cell, from.Frame)).Select(near => (cell, near.Pixel, near.Weight))));

    private static bool Holds(AxisInfo sky, (double Y, double X) pixel) =>
        Math.Abs(pixel.Y - (sky.Shape[0] - 1) / 2.0) <= sky.Shape[0] / 2.0 + 1e-6
            && Math.Abs(pixel.X - (sky.Shape[1] - 1) / 2.0) <= sky.Shape[1] / 2.0 + 1e-6;

    private static (int Pixel, double Weight)[] Weights(AxisInfo sky, SkyPosition position)
    {
        if (!position.IsValid || sky.Grid is null)
        {
            return position.IsValid ? ((HealpixSphere)sky.Space).InterpolationWeights(position.Lon, position.Lat) : [];
        }

        var (height, width) = (sky.Shape[0], sky.Shape[1]);
        var (x, y) = sky.Grid.ToPixel(position);
        if (!Holds(sky, (y, x)))
        {
            return [];
        }

        (y, x) = (Math.Clamp(y, 0, height - 1), Math.Clamp(x, 0, width - 1));
        var (row, column) = ((int)y, (int)x);
        var (up, right, above, beside) = (y - row, x - column, Math.Min(row + 1, height - 1), Math.Min(column + 1, width - 1));
        return
        [
            (row * width + column, (1 - up) * (1 - right)), (row * width + beside, (1 - up) * right),
            (above * width + column, up * (1 - right)), (above * width + beside, up * right),
        ];
    }
}
