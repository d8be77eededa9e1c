namespace D4po.Minimizers;

/// <summary>Steps against the preconditioned gradient. It needs the least memory and the most steps.</summary>
public sealed record SteepestDescent() : Minimizer(maxIterations: 10_000, patience: 3)
{
    private protected override IDirectionRule Begin(Objective objective, Workspace workspace, CancellationToken cancellation) =>
        new Rule(workspace.Borrow(objective.Domain));

    private sealed class Rule(Field change) : IDirectionRule
    {
        private double curvature;

        // Barzilai and Borwein: the length ⟨s, y⟩ / ⟨y, P y⟩, from the last step s and the change y of the gradient over it,
        // avoids the zigzag of exact searches.
        public double? Propose(Iterate current, LinearOperator? preconditioner, Field direction)
        {
            Field Precondition(Field field) => preconditioner?.Apply(field, direction) ?? field;

            double? length = curvature > 0 ? curvature / change.Dot(Precondition(change)) : preconditioner is null ? null : 1;
            Kernels.Scale(-1, Precondition(current.Gradient), direction);
            return length;
        }

        public void Learn(Iterate before, Iterate after)
        {
            using var scratch = new Workspace();
            var step = Kernels.AddScaled(after.Position, -1, before.Position, scratch.Borrow(change.Domain));
            curvature = step.Dot(Kernels.AddScaled(after.Gradient, -1, before.Gradient, change));
        }
    }
}
