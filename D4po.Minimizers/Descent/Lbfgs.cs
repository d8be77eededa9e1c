namespace D4po.Minimizers;

/// <summary>Limited-memory BFGS: learns the curvature from the last few gradients, so it never asks for the metric.</summary>
public sealed record Lbfgs() : Minimizer(maxIterations: 2000, patience: 3)
{
    /// <summary>The number of steps to remember, at two fields each.</summary>
    public int Memory { get; init => field = Require.AtLeast(1, value); } = 10;

    private protected override IDirectionRule Begin(Objective objective, Workspace workspace, CancellationToken cancellation) =>
        new Rule(Memory, objective.Domain, workspace);

    /// <summary>A step s, the change y of the gradient over it, and ⟨s, y⟩.</summary>
    private sealed record Secant(Field Step, Field Change, double Curvature);

    private sealed class Rule(int memory, Domain domain, Workspace workspace) : IDirectionRule
    {
        private readonly List<Secant> secants = [];
        private readonly Field scratch = workspace.Borrow(domain);
        private Secant? spare;

        // The two-loop recursion, around the preconditioner scaled to fit the newest secant.
        public double? Propose(Iterate current, LinearOperator? preconditioner, Field direction)
        {
            Field Precondition(Field field) => preconditioner?.Apply(field, scratch) ?? field;

            Kernels.Scale(-1, current.Gradient, direction);
            var weights = new double[secants.Count];
            for (var index = secants.Count - 1; index >= 0; index--)
            {
                weights[index] = secants[index].Step.Dot(direction) / secants[index].Curvature;
                Kernels.AddScaled(direction, -weights[index], secants[index].Change, direction);
            }

            var scale = secants is [.., var newest] ? newest.Curvature / newest.Change.Dot(Precondition(newest.Change)) : 1;
            Kernels.Scale(scale, Precondition(direction), direction);
            foreach (var (secant, weight) in secants.Zip(weights))
            {
                Kernels.AddScaled(direction, weight - secant.Change.Dot(direction) / secant.Curvature, secant.Step, direction);
            }

            return secants.Count == 0 && preconditioner is null ? null : 1;
        }

        public void Learn(Iterate before, Iterate after)
        {
            spare ??= new(workspace.Borrow(domain), workspace.Borrow(domain), 0);
            var curvature = Kernels.AddScaled(after.Position, -1, before.Position, spare.Step)
                .Dot(Kernels.AddScaled(after.Gradient, -1, before.Gradient, spare.Change));
            if (!(curvature > 0))
            {
                return;
            }

            secants.Add(spare with { Curvature = curvature });
            spare = secants.Count > memory ? secants[0] : null;
            secants.RemoveRange(0, spare is null ? 0 : 1);
        }
    }
}
