namespace D4po.Minimizers;

/// <summary>Two offsets from the centre that come from opposite random numbers.</summary>
internal sealed class ResidualPair(Field residual)
{
    /// <summary>A factor of 1e60. If that does not help, the centre lies on the edge of the energy's range.</summary>
    private const int MaxHalvings = 200;

    public Field[] Residuals { get; } = [residual, -residual];

    /// <summary>r† M r of the linear residual, which is χ²-distributed.</summary>
    public double ChiSquare { get; private set; }

    public int Products { get; set; }

    public bool Solved { get; set; }

    public bool Shrunk { get; private set; }

    /// <summary>±M⁻¹ b. If the force b has the covariance M, these have the covariance M⁻¹.</summary>
    public static ResidualPair Linear(
        LinearOperator metric, Field force, ConjugateGradient solver, CancellationToken cancellation)
    {
        var solution = solver.Solve(metric, force, cancellation: cancellation);
        var offset = solution.Value;
        return offset.IsFinite() && force.IsFinite()
            ? new(offset) { ChiSquare = offset.Dot(force), Products = solution.Iterations, Solved = solution.Converged }
            : throw new InvalidOperationException("The metric is singular or not finite. Does every input have a prior?");
    }

    /// <summary>Halves both residuals until the energy rises not vastly more than the ½ χ² that the metric predicts.</summary>
    public void ShrinkIntoRange(Energy energy, EnergyState centre)
    {
        for (var halvings = 0; !Residuals.All(IsInRange); halvings++)
        {
            if (halvings == MaxHalvings)
            {
                throw new InvalidOperationException("The energy is not finite next to the centre. Start further from its edge.");
            }

            Shrunk = true;
            Array.ForEach(Residuals, offset => Kernels.Scale(0.5, offset, offset));
        }

        bool IsInRange(Field offset)
        {
            using var scratch = new Workspace();
            var value = energy.Expand(Kernels.Add(centre.Position, offset, scratch.Borrow(energy.Domain)), scratch).Value;
            return double.IsFinite(value) && value - centre.Value - centre.Gradient.Dot(offset) <= 1e4 + 10 * ChiSquare;
        }
    }

    /// <summary>Takes on the content of the rank that drew this pair.</summary>
    public void Share(ICommunicator communicator, int task)
    {
        Span<double> notes = [ChiSquare, Products, Solved ? 1 : 0, Shrunk ? 1 : 0];
        communicator.Share(notes, task);
        (ChiSquare, Products, Solved, Shrunk) = (notes[0], (int)notes[1], notes[2] == 1, notes[3] == 1);
        Array.ForEach(Residuals, offset => communicator.Share(offset.Values, task));
    }
}
