namespace D4po.Inference;

/// <summary>
/// The change of variables ξ = z · exp(−γ δ), with δ the change of a mode's log amplitude since a reference spectrum and γ the
/// share of its precision that the data supply. A well-measured mode (γ → 1) then keeps its value when the spectrum moves, and
/// an unmeasured one (γ = 0) follows it, so neither holds the spectrum back.
/// </summary>
internal sealed class Recentring(NamedDomain domain, IReadOnlyList<RecentredField> parts) : Operator(domain, domain)
{
    /// <summary>An energy of (ξ, τ, …) as one of (z, τ, …), with the volume term Σ γ δ.</summary>
    public Energy Transform(Energy energy) => parts.Count == 0 ? energy : parts.Aggregate(energy.Of(this), (sum, part) => sum + new Volume(part));

    /// <summary>Turns z into ξ in place, or ξ into z.</summary>
    public Field Convert(Field position, bool toWhite)
    {
        foreach (var part in parts)
        {
            part.Scale(position, part.Factors(position, toWhite ? 1 : -1));
        }

        return position;
    }

    protected override Linearization Evaluate(Field input, Workspace workspace)
    {
        var value = input.CopyTo(workspace.Borrow(Target));
        double[][] factors = [.. parts.Select(part => part.Factors(input, 1))];
        foreach (var (part, factor) in parts.Zip(factors))
        {
            part.Scale(value, factor);
        }

        return new(value, new Jacobian(parts, factors, value));
    }

    private sealed class Jacobian(IReadOnlyList<RecentredField> parts, double[][] factors, Field white) : LinearOperator(white.Domain, white.Domain)
    {
        public override string Name => "Recentring′";

        protected override bool WorksInPlace => true;

        protected override void Forward(Field input, Field output) => Run(input, output, (part, factor) => part.Push(output, factor, white));

        protected override void Backward(Field input, Field output) => Run(input, output, (part, factor) => part.Pull(output, factor, white));

        private void Run(Field input, Field output, Action<RecentredField, double[]> inPlace)
        {
            if (!input.Values.Overlaps(output.Values))
            {
                input.CopyTo(output);
            }

            foreach (var (part, factor) in parts.Zip(factors))
            {
                inPlace(part, factor);
            }
        }
    }

    /// <summary>Σ γ δ, which is linear in τ and so adds nothing to the metric.</summary>
    private sealed class Volume(RecentredField part) : Energy(new NamedDomain((part.Source.SpectraName, part.Source.Spectra)))
    {
        public override Operator FlatCoordinates => new ScalingOperator(Domain, 0);

        protected override EnergyExpansion Evaluate(Field position, Workspace workspace) => new(
            part.VolumeSlope.Dot(position.As(part.Source.Spectra) - part.Reference),
            gradient => part.VolumeSlope.As(Domain).CopyTo(gradient),
            () => new ScalingOperator(Domain, 0));
    }
}
