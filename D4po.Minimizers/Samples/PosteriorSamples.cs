using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Numerics.Tensors;

namespace D4po.Minimizers;

/// <summary>Equally weighted draws from a posterior, and the statistics of anything derived from them.</summary>
[SuppressMessage("Naming", "CA1710", Justification = "The plural already says that it is a collection.")]
public class PosteriorSamples : IReadOnlyList<Field>
{
    private readonly Field[] samples;

    /// <summary>Collects fields on one domain, without copying them.</summary>
    /// <param name="centre">The point they were drawn around, if there is one.</param>
    public PosteriorSamples(IEnumerable<Field> samples, Field? centre = null)
    {
        this.samples = [.. samples];
        if (Count == 0)
        {
            throw new ArgumentException("At least one sample is needed.", nameof(samples));
        }

        foreach (var field in this.samples.Append(centre ?? this[0]))
        {
            Domain.Require(field.Domain, "collect these fields as samples");
        }

        Centre = centre;
    }

    /// <summary>What the samples live on.</summary>
    public Domain Domain => samples[0].Domain;

    /// <summary>The point the samples were drawn around; their mean if there is none.</summary>
    [AllowNull]
    public Field Centre { get => field ??= Mean(); private init; }

    /// <inheritdoc/>
    public int Count => samples.Length;

    /// <inheritdoc/>
    public Field this[int index] => samples[index];

    /// <summary>The samples of an operator's output. It may read only some of the named parts.</summary>
    public PosteriorSamples Map(Operator map) => Domain is NamedDomain whole && map.Domain is NamedDomain part && whole != part
        ? Map(map.Of(LinearOperator.Select(whole, part.Names)).Apply)
        : Map(map.Apply);

    /// <summary>The samples of a derived field.</summary>
    public PosteriorSamples Map(Func<Field, Field> map) => new(samples.Select(map));

    /// <summary>The mean of each value.</summary>
    public Field Mean() =>
        samples.Aggregate(new Field(Domain), (sum, sample) => Kernels.AddScaled(sum, 1.0 / Count, sample, sum));

    /// <summary>
    /// The root mean square deviation of each value from its mean. It divides by n, as is right for mirrored samples.
    /// </summary>
    public Field StandardDeviation()
    {
        var (mean, squares) = (Mean(), new Field(Domain));
        Kernels.ForEachRun(Domain.Size, (start, length) =>
        {
            Span<double> deviation = stackalloc double[length];
            var sums = squares.Values.Slice(start, length);
            foreach (var sample in samples)
            {
                TensorPrimitives.Subtract(sample.Values.Slice(start, length), mean.Values.Slice(start, length), deviation);
                TensorPrimitives.MultiplyAdd(deviation, deviation, sums, sums);
            }
        });
        return Kernels.Apply(Kernels.Scale(1.0 / Count, squares, squares), squares, TensorPrimitives.Sqrt);
    }

    /// <summary>For each value, the level below which this fraction of the samples lies, interpolated linearly.</summary>
    public Field Quantile(double fraction)
    {
        var place = fraction is >= 0 and <= 1
            ? fraction * (Count - 1)
            : throw new ArgumentOutOfRangeException(nameof(fraction), fraction, "A quantile lies between 0 and 1.");
        var (below, result) = ((int)place, new Field(Domain));
        Workers.Split(Domain.Size, 256, (first, end) =>
        {
            var sorted = new double[Count];
            for (var index = first; index < end; index++)
            {
                for (var sample = 0; sample < sorted.Length; sample++)
                {
                    sorted[sample] = samples[sample][index];
                }

                Array.Sort(sorted);
                result[index] = place == below ? sorted[below] : double.Lerp(sorted[below], sorted[below + 1], place - below);
            }
        });
        return result;
    }

    /// <summary>The mean of a derived number, such as the flux in a region.</summary>
    public double Mean(Func<Field, double> quantity) => Scalars(quantity).Mean()[0];

    /// <summary>The standard deviation of a derived number.</summary>
    public double StandardDeviation(Func<Field, double> quantity) => Scalars(quantity).StandardDeviation()[0];

    /// <summary>A quantile of a derived number.</summary>
    public double Quantile(Func<Field, double> quantity, double fraction) => Scalars(quantity).Quantile(fraction)[0];

    /// <inheritdoc/>
    public IEnumerator<Field> GetEnumerator() => samples.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private PosteriorSamples Scalars(Func<Field, double> quantity) =>
        Map(sample => new Field(Domain.Scalar, [quantity(sample)]));
}
