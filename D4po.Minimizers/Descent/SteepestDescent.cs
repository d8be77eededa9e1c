namespace D4po.Minimizers;

/// <summary>Steps against the preconditioned gradient. It needs the least memory and the most steps.</summary>
public sealed record SteepestDescent() : Minimizer(maxIterations: 10_000, patience: 3)
{
    private protected override IDirectionRule Begin(Objective objective, Workspace workspace, CancellationToken cancellation) =>
        new Rule(workspace.Borrow(objective.Domain));

    private sealed class Rule(Field step) : IDirectionRule
    {
        private double slope;
        private double? length;

        public double? Propose(Iterate current, LinearOperator? preconditioner, Field direction)
        {
            Kernels.Scale(-1, preconditioner?.Apply(current.Gradient, direction) ?? current.Gradient, direction);
            slope = current.Gradient.Dot(direction);
            return length ?? (preconditioner is null ? null : 1);
        }

        // Barzilai and Borwein: the length that would have been exact for the last step avoids the zigzag of exact searches.
        public void Learn(Iterate before, Iterate after)
        {
            Kernels.AddScaled(after.Position, -1, before.Position, step);
            var (first, last) = (before.Gradient.Dot(step), after.Gradient.Dot(step));
            var exact = first / slope * first / (first - last);
            length = exact > 0 && double.IsFinite(exact) ? exact : length;
        }
    }
}
