namespace Nifty.Plots;

/// <summary>Picks the part of a field that a picture shows.</summary>
internal static class Plane
{
    /// <summary>
    /// One slice, or the sum of all, on a sphere, on two axes or on one. The sum skips NaN unless there is nothing else.
    /// </summary>
    public static Field Of(Field field, int? slice)
    {
        if (field.Domain is NamedDomain || field.Size == 0)
        {
            throw new ArgumentException(
                $"Cannot plot {field.Domain}. Pick one named part, with at least one value.", nameof(field));
        }

        var (domain, inner) = Choose(field.Domain);
        var slices = field.Size / domain.Size;
        if (slice < 0 || slice >= slices)
        {
            throw new ArgumentOutOfRangeException(nameof(slice), slice, $"This field has slices 0 to {slices - 1}.");
        }

        var plane = Field.Constant(domain, double.NaN);
        var sums = plane.Values;
        for (var index = slice ?? 0; index < (slice + 1 ?? slices); index++)
        {
            var values = field.Values[(index / inner * inner * domain.Size + index % inner)..];
            for (var cell = 0; cell < sums.Length; cell++)
            {
                var value = values[cell * inner];
                sums[cell] = double.IsNaN(sums[cell]) ? value : double.IsNaN(value) ? sums[cell] : sums[cell] + value;
            }
        }

        return plane;
    }

    private static (Domain Domain, int Stride) Choose(Domain whole)
    {
        var factors = whole.Factors.ToList();
        var index = factors.FindLastIndex(factor => factor is SphericalSpace || factor.Shape.Count == 2);
        return index >= 0 ? (factors[index], whole.BatchAround(index).Inner) : (new Unstructured(whole.Shape.TakeLast(2)), 1);
    }
}
