namespace D4po.IO;

/// <summary>Numbers on any number of axes, listed slowest first as NumPy and astropy show them.</summary>
public sealed class NumericArray
{
    /// <summary>Wraps the values, without copying them. The last axis varies fastest.</summary>
    public NumericArray(IReadOnlyList<int> shape, double[] values)
    {
        if (shape.Any(length => length < 0) || InputLimits.Product(shape.Select(length => (long)length)) != values.Length)
        {
            throw new ArgumentException(
                $"{values.Length} values do not fill the shape {string.Join(" x ", shape)}.", nameof(values));
        }

        Shape = [.. shape];
        Values = values;
    }

    /// <summary>The length of each axis, slowest first.</summary>
    public IReadOnlyList<int> Shape { get; }

    /// <summary>All values, the last axis varying fastest. A blank or undefined value is NaN.</summary>
    public double[] Values { get; }

    /// <summary>The shape, such as "11 x 200 x 400".</summary>
    public override string ToString() => Shape.Count == 0 ? "a single value" : string.Join(" x ", Shape);

    /// <summary>Drops axes of length 1, except for the last two, which span an image.</summary>
    internal NumericArray WithoutDegenerateAxes() =>
        new([.. Shape.Where((length, axis) => length != 1 || axis >= Shape.Count - 2)], Values);

    /// <summary>The same numbers with the order of the axes reversed.</summary>
    internal NumericArray Transposed()
    {
        var result = new double[Values.Length];
        var (index, strides) = (new int[Shape.Count], new int[Shape.Count]);
        for (var axis = 0; axis < strides.Length; axis++)
        {
            strides[axis] = axis == 0 ? 1 : strides[axis - 1] * Shape[axis - 1];
        }

        int[] shape = [.. Shape];
        var target = 0L;
        foreach (var value in Values)
        {
            result[target] = value;
            for (var axis = shape.Length - 1; axis >= 0; axis--)
            {
                target += strides[axis];
                if (++index[axis] < shape[axis])
                {
                    break;
                }

                target -= (long)strides[axis] * shape[axis];
                index[axis] = 0;
            }
        }

        return new([.. Shape.Reverse()], result);
    }
}
