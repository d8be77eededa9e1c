namespace D4po.Inference;

/// <summary>
/// The roots for the inputs of custom components. Nothing is known of their structure, so a small input gets its exact matrix and
/// a large one the probed diagonal of the metric.
/// </summary>
internal static class CustomRoots
{
    private const int Probes = 16;

    public static (string Name, LinearOperator Root)[] Of(Posterior posterior, Field reference)
    {
        var inputs = posterior.CustomInputs;
        if (inputs.Size == 0)
        {
            return [];
        }

        using var state = posterior.Likelihood.At(new Field(posterior.Likelihood.Domain).TakeParts(reference));
        var random = new RandomSource(0);
        var diagonal = Field.Constant(inputs, 1);
        for (var probe = 0; probe < Probes; probe++)
        {
            var noise = new Field(inputs).TakeParts(state.Metric.Sample(random));
            Kernels.AddScaled(diagonal, 1.0 / Probes, noise * noise, diagonal);
        }

        return [.. inputs.Names.Select(name => (name, RootOf(name)))];

        LinearOperator RootOf(string name)
        {
            if (inputs[name].Size > Probes && !DenseRoot.IsAffordable(inputs[name], posterior.Model))
            {
                return new DiagonalOperator(1 / diagonal[name].Sqrt());
            }

            var pick = Operator.Variable(name, inputs[name]) * LinearOperator.Select((NamedDomain)state.Position.Domain, name);
            return DenseRoot.Of(LinearOperator.Sandwich(pick.Adjoint, state.Metric));
        }
    }
}
