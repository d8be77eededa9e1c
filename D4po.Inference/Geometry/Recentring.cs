namespace D4po.Inference;

/// <summary>
/// The change of variables ξ = z √((1 + g) / (1 + g e^δ)), with δ the change of a mode's log power since a reference spectrum and
/// g the data's precision over the prior's there. It keeps the posterior width of z the same at every spectrum. A well-measured
/// mode then keeps its value when the spectrum moves, an unmeasured one follows it, and one mass serves throughout.
/// </summary>
internal sealed class Recentring(NamedDomain domain, IReadOnlyList<RecentredField> parts) : Operator(domain, domain)
{
    /// <summary>An energy of (ξ, τ, …) as one of (z, τ, …), with the change of volume.</summary>
    public Energy Transform(Energy energy) =>
        parts.Count == 0 ? energy : parts.Aggregate(energy.Of(this), (sum, part) => sum + new Volume(part));

    /// <summary>Turns z into ξ in place, or ξ into z.</summary>
    public Field Convert(Field position, bool toWhite)
    {
        foreach (var part in parts)
        {
            var factors = part.At(position[part.Source.SpectraName]).Factors;
            part.Scale(position, toWhite ? factors : Array.ConvertAll(factors, factor => 1 / factor));
        }

        return position;
    }

    protected override Linearization Evaluate(Field input, Workspace workspace)
    {
        var value = input.CopyTo(workspace.Borrow(Target));
        var factors = parts.Select(part => part.At(input[part.Source.SpectraName])).ToArray();
        foreach (var (part, factor) in parts.Zip(factors))
        {
            part.Scale(value, factor.Factors);
        }

        return new(value, new Jacobian(parts, factors, value));
    }

    private sealed class Jacobian(IReadOnlyList<RecentredField> parts, (double[], double[])[] factors, Field white)
        : LinearOperator(white.Domain, white.Domain)
    {
        public override string Name => "Recentring′";

        protected override bool WorksInPlace => true;

        protected override void Forward(Field input, Field output) =>
            Run(input, output, (part, factor) => part.Push(output, factor, white));

        protected override void Backward(Field input, Field output) =>
            Run(input, output, (part, factor) => part.Pull(output, factor, white));

        private void Run(Field input, Field output, Action<RecentredField, (double[], double[])> inPlace)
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

    /// <summary>The change of volume. It is no observation, and adds nothing to the metric.</summary>
    private sealed class Volume(RecentredField part) : Energy(new NamedDomain((part.Source.SpectraName, part.Source.Spectra)))
    {
        public override Operator FlatCoordinates => new ScalingOperator(Domain, 0);

        protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
        {
            var (value, slope) = part.Volume(position.As(part.Source.Spectra));
            return new(value, gradient => slope.As(Domain).CopyTo(gradient), () => new ScalingOperator(Domain, 0));
        }
    }
}
