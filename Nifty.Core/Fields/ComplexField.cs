using System.Numerics;
using System.Runtime.InteropServices;

namespace Nifty;

/// <summary>
/// Complex values on a domain. They are a view of a real field with one more axis, of length 2, for the real and the imaginary
/// part. Operators, solvers and likelihoods work on that field, and the real adjoint there is the conjugate transpose.
/// </summary>
public sealed class ComplexField
{
    private static readonly Unstructured Pair = new(2);

    /// <summary>A field of zeros.</summary>
    public ComplexField(Domain domain) => (Domain, Parts) = (domain, new Field(PartsOf(domain)));

    /// <summary>A field with a copy of the values, last axis fastest.</summary>
    public ComplexField(Domain domain, ReadOnlySpan<Complex> values) : this(domain)
    {
        if (values.Length != domain.Size)
        {
            throw new ArgumentException($"{domain} has {domain.Size} values, but {values.Length} were given.", nameof(values));
        }

        values.CopyTo(Values);
    }

    /// <summary>The view of a field on <see cref="PartsOf"/> some domain. The values are shared.</summary>
    public ComplexField(Field parts)
    {
        (Domain, Parts) = (Domain.Product(parts.Domain.Factors.SkipLast(1)), parts);
        PartsOf(Domain).Require(parts.Domain, "read this field as real and imaginary parts");
    }

    /// <summary>What the complex values live on.</summary>
    public Domain Domain { get; }

    /// <summary>The real field behind this one.</summary>
    public Field Parts { get; }

    /// <summary>The values, last axis fastest.</summary>
    public Span<Complex> Values => MemoryMarshal.Cast<double, Complex>(Parts.Values);

    /// <summary>The value at a flat index.</summary>
    public ref Complex this[int index] => ref Values[index];

    /// <summary>The sum, value by value.</summary>
    public static ComplexField operator +(ComplexField left, ComplexField right) => new(left.Parts + right.Parts);

    /// <summary>The difference, value by value.</summary>
    public static ComplexField operator -(ComplexField left, ComplexField right) => new(left.Parts - right.Parts);

    /// <summary>The product, value by value.</summary>
    public static ComplexField operator *(ComplexField left, ComplexField right) => left.AsDiagonal() * right;

    /// <summary>Scales every value.</summary>
    public static ComplexField operator *(Complex factor, ComplexField field) => field.Map(value => factor * value);

    /// <summary>An operator between complex fields, applied to one.</summary>
    public static ComplexField operator *(LinearOperator map, ComplexField input) => new(map.Apply(input.Parts));

    /// <summary>The domain of the real field behind a complex field on <paramref name="domain"/>.</summary>
    public static Domain PartsOf(Domain domain) => domain * Pair;

    /// <summary>A field from copies of its real parts and, unless they are zero, its imaginary parts.</summary>
    public static ComplexField From(Field real, Field? imaginary = null)
    {
        real.Domain.Require((imaginary ?? real).Domain, "join these real and imaginary parts");
        var field = new ComplexField(real.Domain);
        for (var index = 0; index < real.Size; index++)
        {
            field[index] = new(real[index], imaginary?[index] ?? 0);
        }

        return field;
    }

    /// <summary>The operator that makes a real field complex. Its adjoint takes the real part.</summary>
    public static LinearOperator Embedding(Domain domain) => new RealEmbedding(domain);

    /// <summary>A copy of the real parts.</summary>
    public Field Real() => Field.From(Domain, index => this[index].Real);

    /// <summary>A copy of the imaginary parts.</summary>
    public Field Imaginary() => Field.From(Domain, index => this[index].Imaginary);

    /// <summary>The absolute values.</summary>
    public Field Magnitude() => Field.From(Domain, index => this[index].Magnitude);

    /// <summary>
    /// A function of every value, such as <see cref="Complex.Conjugate"/>. It may be called from several threads.
    /// </summary>
    public ComplexField Map(Func<Complex, Complex> function) => new(Kernels.Apply(Parts, new Field(Parts.Domain), (x, result) =>
    {
        for (var index = 0; index < x.Length; index += 2)
        {
            var value = function(new(x[index], x[index + 1]));
            (result[index], result[index + 1]) = (value.Real, value.Imaginary);
        }
    }));

    /// <summary>The inner product Σ aᵢ* bᵢ, without volumes; this field is the conjugated one.</summary>
    public Complex Dot(ComplexField other) => new(Parts.Dot(other.Parts), (Complex.ImaginaryOne * this).Parts.Dot(other.Parts));

    /// <summary>
    /// The operator that multiplies by these values. They are not copied and must not change while it is in use.
    /// </summary>
    public LinearOperator AsDiagonal() => new ComplexDiagonal(this);

    /// <inheritdoc/>
    public override string ToString() => $"Complex field on {Domain}";

    private sealed class RealEmbedding(Domain domain) : LinearOperator(domain, PartsOf(domain))
    {
        protected override void Forward(Field input, Field output) => Kernels.ForEachRun(input.Size, (start, length) =>
        {
            Span<double> real = input.Values.Slice(start, length), parts = output.Values[(2 * start)..];
            for (var index = 0; index < real.Length; index++)
            {
                (parts[2 * index], parts[2 * index + 1]) = (real[index], 0);
            }
        });

        protected override void Backward(Field input, Field output) => Kernels.ForEachRun(output.Size, (start, length) =>
        {
            Span<double> parts = input.Values[(2 * start)..], real = output.Values.Slice(start, length);
            for (var index = 0; index < real.Length; index++)
            {
                real[index] = parts[2 * index];
            }
        });
    }

    private sealed class ComplexDiagonal(ComplexField factors) : LinearOperator(factors.Parts.Domain, factors.Parts.Domain)
    {
        public override LinearOperator Inverse => factors.Values.IndexOf(Complex.Zero) is >= 0 and var zero
            ? throw new NotSupportedException($"The diagonal is zero at index {zero}, so it has no inverse.")
            : factors.Map(Complex.Reciprocal).AsDiagonal();

        protected internal override bool WorksInPlace => true;

        protected override void Forward(Field input, Field output) => Multiply(input, output, 1);

        protected override void Backward(Field input, Field output) => Multiply(input, output, -1);

        private void Multiply(Field input, Field output, double sign) =>
            Kernels.Apply(factors.Parts, input, output, (d, x, result) =>
            {
                for (var index = 0; index < x.Length; index += 2)
                {
                    var product = new Complex(d[index], sign * d[index + 1]) * new Complex(x[index], x[index + 1]);
                    (result[index], result[index + 1]) = (product.Real, product.Imaginary);
                }
            });
    }
}
