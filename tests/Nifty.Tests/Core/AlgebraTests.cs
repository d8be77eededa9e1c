using CsCheck;
using static Nifty.Tests.Reference;

namespace Nifty.Tests.Core;

public class AlgebraTests
{
    private static readonly Domain Three = new Unstructured(3), Four = RegularGrid.Open([4]);

    [Test]
    public void Any_expression_equals_its_matrix() => ForRandomTrees(1500, trees =>
    {
        var (op, dense) = trees.Any(trees.AnyDomain(), trees.AnyDomain(), depth: 4);
        AssertClose(op.Matrix(), dense, 1e-10);
        AssertClose(op.Adjoint.Matrix(), dense.Transpose(), 1e-10);
        AssertConsistent(op);
    });

    [Test]
    public void Inverses_are_exact_and_keep_positivity() => ForRandomTrees(500, trees =>
    {
        var (op, dense) = trees.Invertible(trees.AnyDomain(), depth: 3);
        AssertClose(op.Inverse.Matrix(), dense.Inverse(), 1e-9);
        AssertConsistent(op.Inverse);
        Assert.That(op.Inverse.Structure.HasFlag(op.Structure & Structure.Positive), op.Name);
    });

    [Test]
    public void Positive_expressions_know_it_and_have_a_root() => ForRandomTrees(1000, trees =>
    {
        var (op, dense) = trees.Positive(trees.AnyDomain(), depth: 3);
        Assert.That(op.Structure.HasFlag(Structure.Positive), op.Name);
        var root = op.Root.Matrix();
        AssertClose(root.TransposeThisAndMultiply(root), dense, 1e-10);
    });

    [Test]
    public void Samples_have_the_operator_as_covariance() => ForRandomTrees(40, trees =>
    {
        var (op, dense) = trees.Positive(trees.AnyDomain(), depth: 2);
        AssertSamplesHave(op, dense, count: 800);
    });

    [Test]
    public void Chains_simplify_themselves()
    {
        var diagonal = new DiagonalOperator(new(Three, [1, 2, 3]));
        var matrix = new DenseMatrix(Three, Four, new double[12]);
        Assert.That(((DiagonalOperator)(2 * diagonal * diagonal + LinearOperator.Identity(Three))).Diagonal.ToArray(),
            Is.EqualTo([3.0, 9, 19]));
        Assert.That((2 * matrix * diagonal * (3 * diagonal)).Name, Is.EqualTo("DenseMatrix * DiagonalOperator"));
        Assert.That(LinearOperator.Identity(Four) * matrix, Is.SameAs(matrix));
        Assert.That(matrix.Adjoint.Adjoint, Is.SameAs(matrix));
    }

    [Test]
    public void Blocks_fill_a_matrix_between_named_fields()
    {
        var (two, one) = (new Unstructured(2), Domain.Scalar);
        var op = LinearOperator.Blocks(
            ("y", "a", new DenseMatrix(two, one, [1, 2])), ("x", "b", new DenseMatrix(one, two, [3, 4])),
            ("y", "b", new ScalingOperator(one, 5)));
        Assert.That(op.ToDense(), Is.EqualTo(new double[,] { { 0, 0, 3 }, { 0, 0, 4 }, { 1, 2, 5 } }));
        AssertConsistent(op);
    }

    [Test]
    public void A_column_applies_a_chain_of_opaque_steps_only_once()
    {
        var synthesis = RegularGrid.Open([16]).Synthesis;
        var chain = synthesis.Adjoint * new DiagonalOperator(Field.From(synthesis.Target, index => index)) * synthesis;
        using var profile = OperatorProfile.Start();
        chain.Column(3, 0, (_, _) => { });
        Assert.That(profile.Entries.Max(entry => entry.Calls), Is.LessThanOrEqualTo(2));
    }

    [Test]
    public void Mismatches_show_both_domains()
    {
        var (three, four) = (LinearOperator.Identity(Three), LinearOperator.Identity(Four));
        TestDelegate[] mistakes =
        [
            () => _ = three * four, () => _ = three + four, () => _ = three * new Field(Four),
            () => three.Apply(new(Three), new(Four)),
            () => three.On(Four * Four, 1), () => LinearOperator.Sandwich(three, four),
            () => LinearOperator.Relabel(Three, Four),
            () => _ = new Field(Three) + new Field(Four), () => new Field(Three).Dot(new(Four)),
            () => Pointwise.Exp(three).Times(four),
            () => Pointwise.Exp(three).Of(four), () => new StandardNormal(Three).Of(four),
            () => new StandardNormal(Three).At(new(Four)),
            () => _ = new StandardNormal(Three) + new StandardNormal(Four), () => three.Solve(new(Four)),
            () => _ = new NamedDomain(("a", Three), ("a", Four)),
        ];
        foreach (var mistake in mistakes)
        {
            Assert.That(
                Assert.Throws<DomainMismatchException>(mistake).Message, Does.Contain($"{Three}").And.Contain($"{Four}"));
        }
    }

    [Test]
    public void What_cannot_be_done_is_refused()
    {
        var (matrix, x) = (new DenseMatrix(Three, Three, [1, 2, 3, 4, 5, 6, 7, 8, 0]), new Field(Three));
        Assert.That(() => matrix.Apply(x, x), Throws.ArgumentException.With.Message.Contains("in place"));
        Assert.Throws<NotSupportedException>(() => _ = (matrix + matrix).Inverse);
        Assert.Throws<NotSupportedException>(() => _ = new DiagonalOperator(x).Inverse);
        Assert.Throws<NotSupportedException>(() => (-1 * matrix.Adjoint * matrix).Sample(new(1)));
        Assert.Throws<NotSupportedException>(() => new DiagonalOperator(x - 1).Sample(new(1)));
    }

    private static void ForRandomTrees(int count, Action<Expressions> check) =>
        Gen.Long.Sample(first =>
        {
            for (var seed = 0; seed < count; seed++)
            {
                Assert.DoesNotThrow(() => check(new Expressions(first + seed)), $"Tree {first + seed}");
            }
        }, seed: "0N0XIzNsQ0O2", iter: 1, threads: 1);
}
