namespace Nifty;

/// <summary>f(g(x)), with the Jacobian f′ g′.</summary>
internal sealed class ComposedOperator : Operator
{
    public ComposedOperator(Operator outer, Operator inner) : base(inner.Domain, outer.Target)
    {
        Mismatch.CheckComposition(outer, inner);
        (Outer, Inner) = (outer, inner);
    }

    public Operator Outer { get; }

    public Operator Inner { get; }

    public override string Name => $"{Outer.Name}({Inner.Name})";

    public override IReadOnlyList<Operator> Operands => [Outer, Inner];

    internal override string Formula => Outer is ScalarSpread or ScalingOperator { Factor: 1 } ? Inner.Formula
        : Mismatch.Shorten(Outer switch
        {
            ScalingOperator scaling => $"{scaling.Factor:G4} * {Inner.Formula}",
            DiagonalOperator => $"field * {Inner.Formula}",
            ShiftOperator => $"({Inner.Formula} + field)",
            _ => $"{Outer.Name}({Inner.Formula})",
        });

    internal override bool IsComposite => true;

    internal override bool ReturnsScratch => Outer.ReturnsScratch;

    // Not by Of, which could merge a part that is still to be replaced.
    protected override Operator WithOperands(IReadOnlyList<Operator> operands) =>
        new ComposedOperator(operands[0], HeldInputs.Adapt(operands[1], operands[0].Domain));

    protected override Linearization Evaluate(Field input, Workspace workspace)
    {
        var first = Inner.Linearize(input, workspace);
        var second = Inner.ReturnsScratch ? Outer.Consume(first.Value, workspace) : Outer.Linearize(first.Value, workspace);
        return new(second.Value, ChainOperator.Plain(second.Jacobian, first.Jacobian));
    }
}

/// <summary>Two operators combined value by value, on the union of their inputs.</summary>
internal abstract class BinaryOperator : Operator
{
    protected BinaryOperator(Operator left, Operator right, string verb, bool leftIsNumber = false)
        : base(Mismatch.JoinInputs(left, right, verb), right.Target)
    {
        if (!leftIsNumber)
        {
            Mismatch.CheckTargets(left, right, verb);
        }

        (Left, Right) = (left, right);
    }

    public sealed override IReadOnlyList<Operator> Operands => [Left, Right];

    internal sealed override string Formula =>
        Mismatch.Shorten(this is AddedOperator ? $"({Left.Formula} + {Right.Formula})" : $"{Left.Formula} * {Right.Formula}");

    internal sealed override bool ReturnsScratch => true;

    protected Operator Left { get; }

    protected Operator Right { get; }
}

/// <summary>f + g.</summary>
internal sealed class AddedOperator(Operator left, Operator right) : BinaryOperator(left, right, "add")
{
    protected override Operator WithOperands(IReadOnlyList<Operator> operands) => new AddedOperator(operands[0], operands[1]);

    protected override Linearization Evaluate(Field input, Workspace workspace)
    {
        var f = Left.LinearizeWithin(input, workspace);
        var value = Left.ReturnsScratch ? f.Value : workspace.Borrow(Target);
        if (Right is not ComposedOperator { Outer: LinearOperator last } composed)
        {
            var g = Right.LinearizeWithin(input, workspace);
            return new(Kernels.Add(f.Value, g.Value, value), SumOperator.Of(Domain, [f.Jacobian, g.Jacobian]));
        }

        // A linear last step can add into the sum, which is nearly free if it touches few values.
        var inner = composed.Inner.LinearizeWithin(input, workspace);
        last.Accumulate(inner.Value, Left.ReturnsScratch ? value : f.Value.CopyTo(value), adjoint: false);
        return new(value, SumOperator.Of(Domain, [f.Jacobian, ChainOperator.Plain(last, inner.Jacobian)]));
    }
}

/// <summary>f · g, with the Jacobian g f′ + f g′.</summary>
internal sealed class MultipliedOperator(Operator left, Operator right) : BinaryOperator(left, right, "multiply")
{
    protected override Operator WithOperands(IReadOnlyList<Operator> operands) => operands[0].Times(operands[1]);

    protected override Linearization Evaluate(Field input, Workspace workspace)
    {
        var (f, g) = (Left.LinearizeWithin(input, workspace), Right.LinearizeWithin(input, workspace));
        return new(
            Kernels.Multiply(f.Value, g.Value, workspace.Borrow(Target)),
            SumOperator.Of(Domain, [Weighted(g.Value, f.Jacobian), Weighted(f.Value, g.Jacobian)]));
    }

    private static LinearOperator Weighted(Field weight, LinearOperator jacobian) =>
        ChainOperator.Plain(new DiagonalOperator(weight), jacobian);
}

/// <summary>s · f for a single number s, with the Jacobian s f′ + f s′.</summary>
internal sealed class RescaledOperator(Operator number, Operator map)
    : BinaryOperator(number, map, "multiply", leftIsNumber: true)
{
    protected override Operator WithOperands(IReadOnlyList<Operator> operands) => operands[0].Times(operands[1]);

    protected override Linearization Evaluate(Field input, Workspace workspace)
    {
        var (s, f) = (Left.LinearizeWithin(input, workspace), Right.LinearizeWithin(input, workspace));
        return new(Kernels.Scale(s.Value[0], f.Value, workspace.Borrow(Target)), SumOperator.Of(Domain, Target,
        [
            ChainOperator.Plain(new ScalingOperator(Target, s.Value[0]), f.Jacobian),
            ChainOperator.Plain(new ScalarSpread(Target, f.Value), s.Jacobian),
        ]));
    }
}

/// <summary>x + c.</summary>
internal sealed class ShiftOperator(Field shift) : Operator(shift.Domain, shift.Domain)
{
    public Field Shift => shift;

    internal override bool ReturnsScratch => true;

    internal override Linearization Consume(Field scratch, Workspace workspace)
    {
        using var timer = OperatorProfile.Time(this);
        return new(Kernels.Add(scratch, shift, scratch), LinearOperator.Identity(Target));
    }

    protected override Linearization Evaluate(Field input, Workspace workspace) =>
        new(Kernels.Add(input, shift, workspace.Borrow(Target)), LinearOperator.Identity(Target));
}

/// <summary>c, whatever the other inputs are.</summary>
internal sealed class ConstantOperator(Field value) : Operator(new NamedDomain(), value.Domain)
{
    internal override string Formula => value.Size == 1 ? $"{value[0]:G4}" : "field";

    protected override Linearization Evaluate(Field input, Workspace workspace) =>
        new(value, SumOperator.Of(Domain, Target, []));
}

/// <summary>Several operators side by side, each filling one named part of the output.</summary>
internal sealed class StackedOperator((string Name, Operator Part)[] parts) : Operator(
    parts.Select(entry => entry.Part.Domain).Aggregate((a, b) => NamedDomain.Join(a, b, "stack these operators")),
    new NamedDomain(parts.Select(entry => (entry.Name, entry.Part.Target))))
{
    private readonly LinearOperator[] labels = parts.DistinctBy(entry => entry.Name).Count() == parts.Length
        ? [.. parts.Select(entry => Variable(entry.Name, entry.Part.Target).Adjoint)]
        : throw new ArgumentException("Each part of a stack needs a name of its own.", nameof(parts));

    public override IReadOnlyList<Operator> Operands => [.. parts.Select(entry => entry.Part)];

    protected override Operator WithOperands(IReadOnlyList<Operator> operands) =>
        Stack(parts.Select(entry => entry.Name).Zip(operands));

    protected override Linearization Evaluate(Field input, Workspace workspace)
    {
        var value = workspace.Borrow(Target);
        var rows = new LinearOperator[parts.Length];
        for (var row = 0; row < parts.Length; row++)
        {
            var part = parts[row].Part.LinearizeWithin(input, workspace);
            part.Value.CopyTo(value[parts[row].Name]);
            rows[row] = ChainOperator.Plain(labels[row], part.Jacobian);
        }

        return new(value, SumOperator.Of(Domain, Target, rows));
    }
}

internal static class HeldInputs
{
    /// <summary>
    /// The operator from the free parts of <paramref name="domain"/> to all of it, with the others taken from
    /// <paramref name="values"/>.
    /// </summary>
    public static Operator Supply(Domain domain, Field values)
    {
        if (domain is not NamedDomain named || values.Domain is not NamedDomain held)
        {
            throw new DomainMismatchException("hold inputs that have no names", domain, values.Domain);
        }

        return LinearOperator.Select(named, named.Names.Except(held.Names)).Adjoint + new Field(domain).TakeParts(values);
    }

    /// <summary>
    /// Lets an operator with named outputs feed one whose inputs have changed: outputs that are no longer read are dropped, and
    /// new inputs are passed through.
    /// </summary>
    public static Operator Adapt(Operator feeder, Domain wanted)
    {
        if (feeder.Target == wanted || feeder.Target is not NamedDomain given || wanted is not NamedDomain needed)
        {
            return feeder;
        }

        string[] kept = [.. needed.Names.Intersect(given.Names)];
        var passed = LinearOperator.Select(needed, needed.Names.Except(kept)).Adjoint;
        return new ComposedOperator(LinearOperator.Select(needed, kept).Adjoint * LinearOperator.Select(given, kept), feeder)
            + passed;
    }
}
