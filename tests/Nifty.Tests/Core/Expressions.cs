using MathNet.Numerics.LinearAlgebra;
using static Nifty.Tests.Reference;

namespace Nifty.Tests.Core;

/// <summary>An operator beside the matrix it should be.</summary>
internal sealed record Twin(LinearOperator Op, Matrix<double> Dense)
{
    public Twin Adjoint => new(Op.Adjoint, Dense.Transpose());

    public static Twin operator *(Twin a, Twin b) => new(a.Op * b.Op, a.Dense * b.Dense);

    public static Twin operator *(double factor, Twin a) => new(factor * a.Op, factor * a.Dense);

    public static Twin operator +(Twin a, Twin b) => new(a.Op + b.Op, a.Dense + b.Dense);
}

/// <summary>Random expression trees over small plain, product and named domains.</summary>
internal sealed class Expressions(long seed)
{
    private static readonly Domain Two = new Unstructured(2), Three = new Unstructured(3);

    private static readonly Domain[] Domains =
    [
        Two, Three, new Unstructured(6), Two * Three, Three * Two, Two * Three * Two, Domain.Scalar,
        new NamedDomain(("a", Two), ("b", Three), ("c", Domain.Scalar)), new NamedDomain(("a", Two), ("c", Domain.Scalar)),
    ];

    private readonly RandomSource random = new(seed);

    public Domain AnyDomain() => Domains[random.NextIndex(Domains.Length)];

    public Twin Any(Domain from, Domain to, int depth) => (depth == 0 ? -1 : random.NextIndex(10)) switch
    {
        0 or 1 or 2 => Chain(from, random.NextIndex(2) == 0 ? from : AnyDomain(), to, depth - 1),
        3 => Any(from, to, depth - 1) + Any(from, to, depth - 1),
        4 => Any(to, from, depth - 1).Adjoint,
        5 => random.NextNormal() * Any(from, to, depth - 1),
        6 when from.Factors.Count > 1 => Lifted(from, to, depth - 1),
        6 or 7 when from is NamedDomain named => OnParts(named, to, depth - 1),
        7 or 8 when from == to => random.NextIndex(2) == 0 ? Positive(from, depth - 1) : Invertible(from, depth - 1),
        9 => Chain(from, to, to, depth - 1),
        _ => Leaf(from, to),
    };

    /// <summary>An operator that must be known to be positive, and can be sampled.</summary>
    public Twin Positive(Domain domain, int depth)
    {
        switch (depth == 0 ? -1 : random.NextIndex(7))
        {
            case 0:
                return Positive(domain, depth - 1) + Positive(domain, depth - 1);
            case 1:
                return 0.7 * Positive(domain, depth - 1);
            case 2 or 3 or 4:
                var bun = Any(domain, AnyDomain(), depth);
                var cheese = Positive(bun.Op.Target, depth - 1);
                var chain = random.NextIndex(2) == 0 ? bun.Adjoint * cheese * bun : bun.Adjoint * (cheese * bun);
                return random.NextIndex(3) == 0 ? chain with { Op = LinearOperator.Sandwich(bun.Op, cheese.Op) } : chain;
            default:
                return ByParts(domain, part => Positive(part, Math.Max(0, depth - 1))) ?? Scaling(domain);
        }
    }

    public Twin Invertible(Domain domain, int depth)
    {
        switch (depth == 0 ? -1 : random.NextIndex(7))
        {
            case 0:
                return Invertible(domain, depth - 1) * Invertible(domain, depth - 1);
            case 1:
                return -1.5 * Invertible(domain, depth - 1).Adjoint;
            case 2:
                var inner = Invertible(domain, depth - 1);
                return new(inner.Op.Inverse, inner.Dense.Inverse());
            case 3:
                var bun = Invertible(domain, depth - 1);
                return bun.Adjoint * Scaling(domain) * bun;
            case 4:
                var matrix = Eye(domain.Size) + RandomMatrix(random, domain.Size, domain.Size) / (4 * domain.Size);
                return new(new DenseMatrix(domain, domain, matrix.ToRowMajorArray()), matrix);
            default:
                return ByParts(domain, part => Invertible(part, Math.Max(0, depth - 1))) ?? Scaling(domain);
        }
    }

    private static Twin Lift(Twin line, Domain product, int factor)
    {
        var (outer, inner) = product.BatchAround(factor);
        return new(line.Op.On(product, factor), Eye(outer).KroneckerProduct(line.Dense).KroneckerProduct(Eye(inner)));
    }

    private static Matrix<double> Picking(NamedDomain whole, IEnumerable<string> names)
    {
        var indices = Field.From(whole, index => index);
        return CreateMatrix.DenseOfRowVectors(
            names.Distinct().SelectMany(name => indices[name].ToArray()).Select(at => Eye(whole.Size).Row((int)at)));
    }

    private Twin Chain(Domain from, Domain via, Domain to, int depth) => Any(via, to, depth) * Any(from, via, depth);

    private Twin Lifted(Domain from, Domain to, int depth)
    {
        var factor = random.NextIndex(from.Factors.Count);
        var lifted = Lift(Any(from.Factors[factor], random.NextIndex(2) == 0 ? Two : Three, depth), from, factor);
        return lifted.Op.Target == to ? lifted : Leaf(lifted.Op.Target, to) * lifted;
    }

    /// <summary>A sum of terms that each read some parts, which need not lie side by side.</summary>
    private Twin OnParts(NamedDomain from, Domain to, int depth)
    {
        string[][] groups = [[from.Names[0], from.Names[^1]], [.. from.Names.Skip(from.Names.Count / 2)]];
        var terms = Array.ConvertAll(groups, names => Any(from.Subset(names), to, depth));
        var dense = terms[0].Dense * Picking(from, groups[0]) + terms[1].Dense * Picking(from, groups[1]);
        return new(random.NextIndex(2) == 0 ? terms[0].Op
            + terms[1].Op : terms[1].Op + terms[0].Op * LinearOperator.Select(from, groups[0]), dense);
    }

    private Twin ByParts(Domain domain, Func<Domain, Twin> create)
    {
        if (domain is NamedDomain named)
        {
            var blocks = named.Names.Select(name => (Name: name, Twin: create(named[name]))).ToArray();
            return new(
                LinearOperator.BlockDiagonal(blocks.Select(block => (block.Name, block.Twin.Op))),
                blocks.Select(block => block.Twin.Dense).Aggregate((a, b) => a.DiagonalStack(b)));
        }

        var factor = random.NextIndex(3);
        return domain.Factors.Count > Math.Max(1, factor) ? Lift(create(domain.Factors[factor]), domain, factor) : null;
    }

    private Twin Scaling(Domain domain)
    {
        var values = random.Uniform(domain) + 0.5;
        return random.NextIndex(3) == 0
            ? new(new ScalingOperator(domain, values[0]), values[0] * Eye(domain.Size))
            : new(new DiagonalOperator(values), CreateMatrix.DenseOfDiagonalArray(values.ToArray()));
    }

    private Twin Leaf(Domain from, Domain to)
    {
        var matrix = RandomMatrix(random, to.Size, from.Size) / Math.Sqrt(from.Size);
        return random.NextIndex(7) switch
        {
            0 or 1 when from == to => Scaling(from),
            2 when from == to => new(new Plain(from, to, matrix, inPlace: true), matrix),
            0 or 3 when from.Size == to.Size => new(LinearOperator.Relabel(from, to), Eye(from.Size)),
            4 => new(new DenseMatrix(from, to, matrix.ToRowMajorArray()), matrix),
            5 => new(new SparseMatrix(from, to, matrix.EnumerateIndexed()), matrix),
            _ => new(new Plain(from, to, matrix, inPlace: false), matrix),
        };
    }

    /// <summary>A user's operator. It swallows a diagonal that follows it, as fused transforms do.</summary>
    private sealed class Plain(Domain from, Domain to, Matrix<double> matrix, bool inPlace) : LinearOperator(from, to)
    {
        protected internal override bool WorksInPlace => inPlace;

        protected internal override LinearOperator FuseBefore(LinearOperator outer) => outer is DiagonalOperator && !inPlace
            ? new Plain(Domain, Target, outer.Matrix() * matrix, inPlace)
            : null;

        protected override void Forward(Field input, Field output) => (matrix * input.Vector()).ToArray().CopyTo(output.Values);

        protected override void Backward(Field input, Field output) => (input.Vector() * matrix).ToArray().CopyTo(output.Values);
    }
}
