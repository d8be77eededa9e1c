namespace D4po.Minimizers;

/// <summary>
/// ⟨E(x + rᵢ)⟩ over fixed residuals: the Kullback-Leibler divergence from the posterior, up to a constant. Each rank evaluates
/// its share of the terms, and all add them in the same order.
/// </summary>
internal sealed class AveragedEnergy(
    Energy energy, Field[] residuals, bool metricAtCentre, ICommunicator communicator, CancellationToken cancellation)
    : Energy(energy.Domain)
{
    protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
    {
        var terms = new EnergyExpansion[residuals.Length];
        ForOwnTerms(index => terms[index] = metricAtCentre ? ValueAndGradient(index) : Term(index, workspace));
        var values = Array.ConvertAll(terms, term => term.Value);
        for (var index = 0; index < values.Length; index++)
        {
            communicator.Share(values.AsSpan(index, 1), index);
        }

        return new(
            values.Average(),
            gradient => Average((index, term) => terms[index].WriteGradient(term), gradient),
            () => metricAtCentre ? energy.Expand(position, workspace).Metric() : new AveragedMetric(this, terms));

        EnergyExpansion Term(int index, Workspace memory) =>
            energy.Expand(Kernels.Add(position, residuals[index], memory.Borrow(Domain)), memory);

        EnergyExpansion ValueAndGradient(int index)
        {
            using var scratch = new Workspace();
            var (term, gradient) = (Term(index, scratch), workspace.Borrow(Domain));
            if (double.IsFinite(term.Value))
            {
                term.WriteGradient(gradient);
            }

            return new(term.Value, output => gradient.CopyTo(output), () => throw new InvalidOperationException());
        }
    }

    private void ForOwnTerms(Action<int> task) => communicator.RunOwn(residuals.Length, index =>
    {
        cancellation.ThrowIfCancellationRequested();
        task(index);
    });

    private void Average(Action<int, Field> writeTerm, Field output)
    {
        using var scratch = new Workspace();
        var terms = new Field?[residuals.Length];
        ForOwnTerms(index => writeTerm(index, terms[index] = scratch.Borrow(Domain)));
        Field? received = null;
        output.Fill(0);
        for (var index = 0; index < terms.Length; index++)
        {
            var term = terms[index] ?? (received ??= scratch.Borrow(Domain));
            communicator.Share(term.Values, index);
            Kernels.AddScaled(output, 1.0 / terms.Length, term, output);
        }
    }

    private sealed class AveragedMetric(AveragedEnergy owner, EnergyExpansion[] terms)
        : LinearOperator(owner.Domain, owner.Domain)
    {
        private readonly LinearOperator?[] metrics = Array.ConvertAll(terms, term => term.Metric?.Invoke());

        public override Structure Structure => Structure.Positive;

        protected override void Forward(Field input, Field output) =>
            owner.Average((index, term) => metrics[index]!.Apply(input, term), output);

        protected override void Backward(Field input, Field output) => Forward(input, output);
    }
}
