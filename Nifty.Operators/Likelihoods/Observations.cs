namespace Nifty.Operators;

/// <summary>Data in which NaN marks a value that was not observed.</summary>
internal static class Observations
{
    /// <summary>A copy of the data, every observed value of which is finite and allowed.</summary>
    public static Field Checked(Field data, Func<double, bool> allowed, string rule)
    {
        for (var index = 0; index < data.Size; index++)
        {
            if (!double.IsNaN(data[index]) && !(double.IsFinite(data[index]) && allowed(data[index])))
            {
                throw new ArgumentException(
                    $"{rule}, but the value at index {index} is {data[index]}. Mark unobserved values with NaN.", nameof(data));
            }
        }

        return data.Copy();
    }

    /// <summary>The weights, with zero where nothing was observed.</summary>
    public static Field Masked(Field weights, Field data) =>
        weights.Zip(data, (weight, value) => double.IsNaN(value) ? 0 : weight);

    /// <summary>The operator's output, with zero where nothing was observed.</summary>
    public static Operator Where(Field data, Operator map) =>
        data.Values.Contains(double.NaN) ? Masked(Field.Constant(data.Domain, 1), data) * map : map;

    /// <summary>Replaces what is predicted for unobserved data by ½, which every likelihood accepts.</summary>
    public static Operator Neutralised(Field data)
    {
        var observed = Where(data, LinearOperator.Identity(data.Domain));
        return observed is ScalingOperator ? observed : observed + data.Map(value => double.IsNaN(value) ? 0.5 : 0);
    }
}
