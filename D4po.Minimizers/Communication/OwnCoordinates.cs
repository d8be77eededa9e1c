namespace D4po.Minimizers;

/// <summary>
/// The flat coordinates of one rank's terms of a <see cref="DistributedEnergy"/>. They stay on that rank, as they are as large as
/// its data. Only the adjoint of their Jacobian is an exchange, which sums over all terms.
/// </summary>
/// <param name="terms">The coordinates of this rank's terms, by index.</param>
/// <param name="sumAt">Given a position, the sum over the ranks of one field for each term.</param>
internal sealed class OwnCoordinates(
    Domain domain, Dictionary<int, Operator> terms, Func<Field, Action<Action<int, Field>, Field>> sumAt)
    : Operator(domain, new NamedDomain(terms.Select(term => (NameOf(term.Key), term.Value.Target))))
{
    private readonly int[] own = [.. terms.Keys];

    protected override Linearization Evaluate(Field input, Workspace workspace)
    {
        var (value, jacobians) = (workspace.Borrow(Target), new LinearOperator[own.Length]);
        Communicator.OnThreads(own.Length, place =>
        {
            (var flat, jacobians[place]) = terms[own[place]].Linearize(input, workspace);
            flat.CopyTo(value[NameOf(own[place])]);
        });
        return new(value, new Jacobian(this, own.Zip(jacobians).ToDictionary(), sumAt(input)));
    }

    private static string NameOf(int term) => $"term {term}";

    private sealed class Jacobian(
        OwnCoordinates owner, Dictionary<int, LinearOperator> terms, Action<Action<int, Field>, Field> sum)
        : LinearOperator(owner.Domain, owner.Target)
    {
        protected override void Forward(Field input, Field output) => Communicator.OnThreads(
            owner.own.Length, place => terms[owner.own[place]].Apply(input, output[NameOf(owner.own[place])]));

        protected override void Backward(Field input, Field output) =>
            sum((index, term) => terms[index].ApplyAdjoint(input[NameOf(index)], term), output);
    }
}
