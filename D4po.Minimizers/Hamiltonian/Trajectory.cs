using MathNet.Numerics;

namespace D4po.Minimizers;

/// <summary>
/// One no-U-turn transition. With x = x₀ + L u and H = E(x) + ½ p², leapfrog steps double the trajectory, forwards or backwards
/// at random, until some stretch of it turns back. A point is then chosen with the weight exp(−H). Memory is three fields a
/// doubling.
/// </summary>
internal sealed class Trajectory(Energy energy, LinearOperator root, RandomSource random, CancellationToken cancellation)
    : IDisposable
{
    private const double DivergentError = 1000;

    private readonly Workspace workspace = new();
    private readonly List<Stretch> spares = [];
    private double initialHamiltonian;
    private double acceptance;
    private int steps;
    private bool diverged;

    /// <summary>
    /// If L has more columns than rows, part of p moves nothing and never turns, so turns are judged on the velocity L p.
    /// </summary>
    private bool IsWide => root.Domain.Size > root.Target.Size;

    /// <param name="mass">If given, told of the gradient by u at the start, and of the chosen u.</param>
    public NutsTransition Run(Field start, double stepSize, int maxDepth, MassAdaptation? mass = null)
    {
        Field? NewShift() => mass is null ? null : workspace.Borrow(root.Domain).Fill(0);
        Point NewPoint() => new(start.CopyTo(workspace.Borrow(start.Domain)), NewShift());
        End NewEnd() =>
            new(NewPoint(), workspace.Borrow(root.Domain), workspace.Borrow(root.Domain), workspace.Borrow(start.Domain));

        var (ahead, behind, chosen, candidate) = (NewEnd(), NewEnd(), NewPoint(), NewPoint());
        Evaluate(ahead);
        if (!(double.IsFinite(ahead.Point.Value) && ahead.Gradient.IsFinite()))
        {
            throw Require.FiniteStart(ahead.Point.Value, nameof(start));
        }

        mass?.Observe(ahead.Gradient);
        ahead.Gradient.CopyTo(behind.Gradient);
        random.FillNormal(ahead.Momentum).CopyTo(behind.Momentum);
        chosen.Value = ahead.Point.Value;
        initialHamiltonian = Hamiltonian(ahead);

        var (whole, added, leading) = (NewStretch().Begin(Heading(ahead)), NewStretch(), ahead);
        var (logWeight, open) = (0.0, true);
        for (var depth = 0; depth < maxDepth && open; depth++)
        {
            var end = random.NextUniform() < 0.5 ? ahead : behind;
            if (!ReferenceEquals(end, leading))
            {
                (whole.First, whole.Last, leading) = (whole.Last, whole.First, end);
            }

            candidate.LogWeight = double.NegativeInfinity;
            open = Grow(end, ReferenceEquals(end, ahead) ? stepSize : -stepSize, depth, added, candidate);
            if (open)
            {
                // Favouring the new half carries the chain further and keeps it exact.
                var addedWeight = candidate.LogWeight;
                if (Math.Log(random.NextUniform()) < addedWeight - logWeight)
                {
                    (chosen, candidate) = (candidate, chosen);
                }

                logWeight = LogSum(logWeight, addedWeight);
                open = whole.Append(added, depth);
            }
        }

        mass?.Move(chosen.Shift!);
        return new(chosen.Position.Copy(), chosen.Value, acceptance / steps, steps, diverged, ReachedMaxDepth: open);
    }

    public void Dispose() => workspace.Dispose();

    private static double LogSum(double a, double b) => Math.Max(a, b) + SpecialFunctions.Log1p(Math.Exp(-Math.Abs(a - b)));

    private static double Hamiltonian(End end) => end.Point.Value + end.Momentum.Dot(end.Momentum) / 2;

    /// <summary>Takes 2^depth steps and describes them in <paramref name="stretch"/>; false if they turn or diverge.</summary>
    private bool Grow(End end, double stepSize, int depth, Stretch stretch, Point candidate)
    {
        if (depth > 0)
        {
            if (spares.Count < depth)
            {
                spares.Add(NewStretch());
            }

            return Grow(end, stepSize, depth - 1, stretch, candidate)
                && Grow(end, stepSize, depth - 1, spares[depth - 1], candidate)
                && stretch.Append(spares[depth - 1], depth - 1);
        }

        Leapfrog(end, stepSize);
        var error = Hamiltonian(end) - initialHamiltonian;
        diverged = !(error < DivergentError && double.IsFinite(error));
        if (diverged)
        {
            return false;
        }

        acceptance += Math.Exp(-Math.Max(error, 0));
        candidate.LogWeight = LogSum(candidate.LogWeight, -error);
        if (Math.Log(random.NextUniform()) < -error - candidate.LogWeight)
        {
            end.Point.CopyTo(candidate);
        }

        stretch.Begin(Heading(end));
        return true;
    }

    private void Leapfrog(End end, double stepSize)
    {
        cancellation.ThrowIfCancellationRequested();
        steps++;
        Kernels.AddScaled(end.Momentum, -stepSize / 2, end.Gradient, end.Momentum);
        Kernels.AddScaled(end.Point.Position, stepSize, root.Apply(end.Momentum, end.Velocity), end.Point.Position);
        if (end.Point.Shift is { } shift)
        {
            Kernels.AddScaled(shift, stepSize, end.Momentum, shift);
        }

        Evaluate(end);
        Kernels.AddScaled(end.Momentum, -stepSize / 2, end.Gradient, end.Momentum);
    }

    private void Evaluate(End end)
    {
        using var state = energy.At(end.Point.Position);
        end.Point.Value = state.Value;
        if (double.IsFinite(state.Value))
        {
            root.ApplyAdjoint(state.Gradient, end.Gradient);
        }
    }

    private Field Heading(End end) => IsWide ? root.Apply(end.Momentum, end.Velocity) : end.Momentum;

    private Stretch NewStretch() => new(workspace, IsWide ? root.Target : root.Domain);

    /// <summary>An end of the trajectory. Momentum and gradient are on the side of u.</summary>
    private sealed record End(Point Point, Field Momentum, Field Gradient, Field Velocity);

    /// <summary>A position x with its energy, and its u if that is tracked.</summary>
    private sealed class Point(Field position, Field? shift)
    {
        public Field Position => position;

        public Field? Shift => shift;

        public double Value { get; set; }

        /// <summary>The total weight of the points that this one was chosen from.</summary>
        public double LogWeight { get; set; }

        public void CopyTo(Point other)
        {
            position.CopyTo(other.Position);
            shift?.CopyTo(other.Shift!);
            other.Value = Value;
        }
    }

    /// <summary>Consecutive points, known by the headings at both ends and the sum of all headings.</summary>
    private sealed class Stretch(Workspace workspace, Domain domain)
    {
        private readonly Field sum = workspace.Borrow(domain);

        public Field First { get; set; } = workspace.Borrow(domain);

        public Field Last { get; set; } = workspace.Borrow(domain);

        public Stretch Begin(Field heading)
        {
            heading.CopyTo(First).CopyTo(Last).CopyTo(sum);
            return this;
        }

        /// <summary>Takes in the stretch that follows, both of 2^depth points; false if together they turn back.</summary>
        public bool Append(Stretch next, int depth)
        {
            // A nearly closed orbit can pass as a whole, so each half is also checked with one point of the other.
            var open = depth == 0 || (Advances(sum, First, next.First) && Advances(next.sum, next.Last, Last));
            Kernels.Add(sum, next.sum, sum);
            (Last, next.Last) = (next.Last, Last);
            return open && sum.Dot(First) > 0 && sum.Dot(Last) > 0;
        }

        private static bool Advances(Field sum, Field far, Field added) =>
            sum.Dot(far) + added.Dot(far) > 0 && sum.Dot(added) + added.Dot(added) > 0;
    }
}
