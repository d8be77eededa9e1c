namespace Nifty;

/// <summary>
/// An energy at one position. Gradient and curvatures are computed when first read. Disposing is optional: it recycles their
/// memory, after which they must not be used.
/// </summary>
public sealed class EnergyState : IDisposable
{
    private readonly Workspace workspace = new();
    private readonly Energy energy;
    private readonly EnergyExpansion expansion;
    private bool disposed;

    internal EnergyState(Energy energy, Field position)
    {
        this.energy = energy;
        Position = position;
        expansion = energy.Expand(position, workspace);
    }

    /// <summary>The position.</summary>
    public Field Position { get; }

    /// <summary>The energy there.</summary>
    public double Value => expansion.Value;

    /// <summary>The derivative by each value of the position.</summary>
    public Field Gradient
    {
        get
        {
            ObjectDisposedException.ThrowIf(disposed, this);
            if (field is null)
            {
                field = workspace.Borrow(Position.Domain);
                expansion.WriteGradient(field);
            }

            return field;
        }
    }

    /// <summary>
    /// The curvature to step and sample with: the Fisher metric of likelihoods plus the curvature of priors. It is never
    /// indefinite.
    /// </summary>
    public LinearOperator Metric =>
        disposed ? throw new ObjectDisposedException(nameof(EnergyState)) : field ??= expansion.Metric();

    /// <summary>
    /// The second derivative, which may be indefinite. Each product is a central difference of two exact gradients, good to
    /// about eight digits, so it exists for every energy.
    /// </summary>
    public LinearOperator Hessian => new HessianOperator(energy, Position);

    /// <inheritdoc/>
    public void Dispose()
    {
        disposed = true;
        workspace.Dispose();
    }

    private sealed class HessianOperator(Energy energy, Field position) : LinearOperator(energy.Domain, energy.Domain)
    {
        public override Structure Structure => Structure.SelfAdjoint;

        protected override void Forward(Field input, Field output)
        {
            output.Fill(0);
            var step = 1e-5 * Math.Max(1, position.Norm() / Math.Sqrt(position.Size)) / Math.Max(input.Max(), -input.Min());
            if (double.IsInfinity(step))
            {
                return;
            }

            foreach (var signed in (double[])[step, -step])
            {
                using var scratch = new Workspace();
                using var state = energy.At(Kernels.AddScaled(position, signed, input, scratch.Borrow(Domain)));
                Kernels.AddScaled(output, 0.5 / signed, state.Gradient, output);
            }
        }

        protected override void Backward(Field input, Field output) => Forward(input, output);
    }
}
