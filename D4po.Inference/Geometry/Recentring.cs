namespace D4po.Inference;

/// <summary>
/// The change of variables ξ = z · exp(−γ δ), with δ the change of a mode's log amplitude since a reference spectrum and γ the
/// share of its precision that the data supply. A well-measured mode (γ → 1) then keeps its value when the spectrum moves, and
/// an unmeasured one (γ = 0) follows it, so neither holds the spectrum back.
/// </summary>
internal sealed class Recentring(NamedDomain domain, IReadOnlyList<Recentring.Part> parts) : Operator(domain, domain)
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

    /// <summary>The recentring of one field. It touches only the modes that the data inform noticeably.</summary>
    internal sealed class Part
    {
        private const double SmallestShare = 0.02;

        private readonly BandTable table;
        private readonly double[] shares;
        private readonly Field reference;
        private readonly List<(int Mode, int Cell)> informed = [];

        public Part(FieldGeometry geometry, Field reference)
        {
            (table, this.reference) = (geometry.Table, reference);
            shares = Array.ConvertAll(geometry.Gains, gain => gain > SmallestShare ? gain / (1 + gain) : 0);
            table.ForEachMode((mode, cell) =>
            {
                if (shares[cell] > 0)
                {
                    informed.Add((mode, cell));
                }
            });

            // A mode adds 2γ² to the curvature in δ through its prior and (1 − γ)² g through the likelihood; δ is half the log power.
            Curvature = new double[table.Size];
            var volumes = new double[table.Size];
            for (var cell = 0; cell < table.Size; cell++)
            {
                var (share, count) = (shares[cell], table.ModeCounts[cell]);
                Curvature[cell] = count * (2 * share * share + (1 - share) * (1 - share) * geometry.Gains[cell]) / 4;
                volumes[cell] = count * share / 2;
            }

            VolumeSlope = table.Collect(volumes);
        }

        public GaussianField Source => table.Source;

        /// <summary>The expected curvature in each cell's log power at fixed z.</summary>
        public double[] Curvature { get; }

        public Field VolumeSlope { get; }

        public Field Reference => reference;

        public double[] Factors(Field position, int sign)
        {
            var factors = table.Spread((position[Source.SpectraName] - reference).Values);
            for (var cell = 0; cell < factors.Length; cell++)
            {
                factors[cell] = shares[cell] > 0 ? Math.Exp(-sign * shares[cell] * factors[cell] / 2) : 1;
            }

            return factors;
        }

        public void Scale(Field position, double[] factors)
        {
            var modes = position[Source.Name].Values;
            foreach (var (mode, cell) in informed)
            {
                modes[mode] *= factors[cell];
            }
        }

        /// <summary>δξ = factor · δz − γ ξ δτ / 2, in place.</summary>
        public void Push(Field change, double[] factors, Field white)
        {
            var ofCells = table.Spread(change[Source.SpectraName].Values);
            var modes = change[Source.Name].Values;
            var values = white[Source.Name].Values;
            foreach (var (mode, cell) in informed)
            {
                modes[mode] = factors[cell] * modes[mode] - shares[cell] * values[mode] * ofCells[cell] / 2;
            }
        }

        /// <summary>The adjoint of <see cref="Push"/>.</summary>
        public void Pull(Field gradient, double[] factors, Field white)
        {
            var ofCells = new double[table.Size];
            var modes = gradient[Source.Name].Values;
            var values = white[Source.Name].Values;
            foreach (var (mode, cell) in informed)
            {
                ofCells[cell] -= shares[cell] * values[mode] * modes[mode] / 2;
                modes[mode] *= factors[cell];
            }

            Kernels.Add(gradient[Source.SpectraName], table.Collect(ofCells), gradient[Source.SpectraName]);
        }
    }

    private sealed class Jacobian(IReadOnlyList<Part> parts, double[][] factors, Field white) : LinearOperator(white.Domain, white.Domain)
    {
        public override string Name => "Recentring′";

        protected override bool WorksInPlace => true;

        protected override void Forward(Field input, Field output) => Run(input, output, (part, factor) => part.Push(output, factor, white));

        protected override void Backward(Field input, Field output) => Run(input, output, (part, factor) => part.Pull(output, factor, white));

        private void Run(Field input, Field output, Action<Part, double[]> inPlace)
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
    private sealed class Volume(Part part) : Energy(new NamedDomain((part.Source.SpectraName, part.Source.Spectra)))
    {
        public override Operator FlatCoordinates => new ScalingOperator(Domain, 0);

        protected override EnergyExpansion Evaluate(Field position, Workspace workspace) => new(
            part.VolumeSlope.Dot(position.As(part.Source.Spectra) - part.Reference),
            gradient => part.VolumeSlope.As(Domain).CopyTo(gradient),
            () => new ScalingOperator(Domain, 0));
    }
}
