using System.Numerics.Tensors;

namespace D4po.Minimizers;

/// <summary>
/// Underdamped Langevin dynamics in the BAOAB splitting, without a Metropolis test. On a Gaussian the positions are exact at any
/// stable step, and otherwise the bias is of second order in the step. The step therefore need not shrink with the dimension, as
/// that of <see cref="Nuts"/> must.
/// </summary>
public sealed record Langevin
{
    /// <summary>Noise costs about as much as a transform, so it enters only every few steps, and that much more strongly.</summary>
    private const int StepsPerRefresh = 3;

    /// <summary>A kick beyond this many standard deviations is cut, which tames the exponential walls of log-normal models.</summary>
    private const double LargestKick = 5;

    /// <summary>The step, in units in which the mass root's frequencies are 1. It must stay below 2 over the fastest frequency.</summary>
    public double StepSize { get; init => field = value > 0 ? value : throw new ArgumentOutOfRangeException(nameof(StepSize)); } = 0.2;

    /// <summary>The rate at which momentum is forgotten; best near twice the slowest frequency.</summary>
    public double Friction { get; init => field = value > 0 ? value : throw new ArgumentOutOfRangeException(nameof(Friction)); } = 0.5;

    /// <summary>The root of the largest eigenvalue of L† M L, by some steps of the Lanczos iteration; a slight underestimate.</summary>
    public static double FastestFrequency(LinearOperator metric, LinearOperator massRoot, RandomSource random, int steps = 8)
    {
        using var workspace = new Workspace();
        var curvature = massRoot.Adjoint * metric * massRoot;
        var (previous, current, next) = (workspace.Borrow(massRoot.Domain).Fill(0), workspace.Borrow(massRoot.Domain), workspace.Borrow(massRoot.Domain));
        Kernels.Scale(1 / random.FillNormal(current).Norm(), current, current);
        var (tridiagonal, coupling) = (new double[steps * steps], 0.0);
        for (var step = 0; step < steps; step++)
        {
            var diagonal = tridiagonal[step * steps + step] = curvature.Apply(current, next).Dot(current);
            Kernels.AddScaled(Kernels.AddScaled(next, -diagonal, current, next), -coupling, previous, next);
            coupling = next.Norm();
            if (step == steps - 1 || !(coupling > 1e-8 * diagonal))
            {
                break;
            }

            tridiagonal[step * steps + step + 1] = tridiagonal[(step + 1) * steps + step] = coupling;
            (previous, current, next) = (current, Kernels.Scale(1 / coupling, next, next), previous);
        }

        return Math.Sqrt(SymmetricEigen.Decompose(tridiagonal, steps).Values[^1]);
    }

    /// <summary>
    /// Moves position and momentum on, in place, at the cost of one gradient more than there are steps. If the dynamics blow up,
    /// the position is restored, the momentum drawn afresh, and the result is false: take a smaller step.
    /// </summary>
    /// <param name="momentum">On the domain of <paramref name="massRoot"/>; start with white noise.</param>
    /// <param name="massRoot">L, with L L† near the posterior covariance. Directions outside its range are held fixed.</param>
    public bool Advance(Energy energy, Field position, Field momentum, LinearOperator massRoot, int steps, RandomSource random)
    {
        using var workspace = new Workspace();
        var (start, force) = (position.CopyTo(workspace.Borrow(position.Domain)), workspace.Borrow(momentum.Domain));

        // Far more than the energy error of a stable step, which grows with the dimension while the chain is still heating up.
        var blowUp = 200 + 0.05 * momentum.Size * StepSize * StepSize;
        var (previous, work) = (0.0, 0.0);
        for (var step = 0; step <= steps; step++)
        {
            double value;
            using (var state = energy.At(position))
            {
                value = state.Value;
                massRoot.ApplyAdjoint(state.Gradient, force);
            }

            var (arriving, leaving) = Kick(momentum, force, step > 0, step < steps);
            if (!double.IsFinite(value + arriving + leaving) || (step > 0 && value - previous + work + arriving > blowUp))
            {
                start.CopyTo(position);
                random.FillNormal(momentum);
                return false;
            }

            (previous, work) = (value, leaving);
            if (step < steps)
            {
                var velocity = step % StepsPerRefresh == 0 ? Refresh(momentum, force, Math.Min(StepsPerRefresh, steps - step), random) : momentum;
                using var scratch = new Workspace();
                Kernels.AddScaled(position, StepSize, massRoot.Apply(velocity, scratch.Borrow(position.Domain)), position);
            }
        }

        return true;
    }

    /// <summary>Applies the half kicks that end one step and begin the next, and returns the kinetic energy that each adds.</summary>
    private (double Arriving, double Leaving) Kick(Field momentum, Field force, bool arriving, bool leaving)
    {
        var runs = (momentum.Size + Kernels.RunLength - 1) / Kernels.RunLength;
        var (along, square) = (new double[runs], new double[runs]);
        var halves = (arriving ? 1 : 0) + (leaving ? 1 : 0);
        Kernels.ForEachRun(momentum.Size, (start, length) =>
        {
            Span<double> kick = stackalloc double[length];
            var p = momentum.Values.Slice(start, length);
            TensorPrimitives.Multiply(force.Values.Slice(start, length), -StepSize / 2, kick);
            TensorPrimitives.Clamp(kick, -LargestKick / 2, LargestKick / 2, kick);
            (along[start / Kernels.RunLength], square[start / Kernels.RunLength]) = (Kernels.Dot(p, kick), Kernels.Dot(kick, kick));
            TensorPrimitives.MultiplyAdd(kick, halves, p, p);
        });
        var first = along.Sum() + square.Sum() / 2;
        return arriving ? (first, first + square.Sum()) : (0, first);
    }

    /// <summary>Mixes noise into the momentum halfway through a drift, and returns the drift's mean velocity in <paramref name="spare"/>.</summary>
    private Field Refresh(Field momentum, Field spare, int steps, RandomSource random)
    {
        var kept = Math.Exp(-Friction * StepSize * steps);
        var added = Math.Sqrt(1 - kept * kept);
        random.FillNormal(spare);
        Kernels.ForEachRun(momentum.Size, (start, length) =>
        {
            Span<double> change = stackalloc double[length];
            var p = momentum.Values.Slice(start, length);
            var noise = spare.Values.Slice(start, length);
            TensorPrimitives.Multiply(p, kept - 1, change);
            TensorPrimitives.MultiplyAdd(noise, added, change, change);
            TensorPrimitives.MultiplyAdd(change, 0.5, p, noise);
            TensorPrimitives.Add(p, change, p);
        });
        return spare;
    }
}
