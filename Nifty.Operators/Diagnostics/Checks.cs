namespace Nifty.Operators;

/// <summary>An operator or energy contradicts itself.</summary>
public sealed class CheckFailedException(string message) : Exception(message);

/// <summary>
/// Tests for your own operators and energies, on seeded random fields. Each throws a <see cref="CheckFailedException"/> that
/// says what disagrees if a relative error exceeds the tolerance.
/// </summary>
public static class Checks
{
    /// <summary>
    /// Steps for central differences. A derivative is right if any agrees, as rounding spoils the short and curvature the long.
    /// </summary>
    private static readonly double[] Steps = [1e-4, 1e-5, 1e-3, 1e-6, 1e-2, 1e-7, 1e-8, 1e-1, 1e-10, 1e-12];

    /// <summary>
    /// Checks ⟨y, A x⟩ = ⟨A† y, x⟩, linearity, that outputs are overwritten and inputs kept, and the claimed structure.
    /// </summary>
    public static void Adjoint(LinearOperator op, long seed = 1, double tolerance = 1e-10)
    {
        var random = new RandomSource(seed);
        var (x, y) = (random.Normal(op.Domain), random.Normal(op.Target));
        var (forward, backward) = (Applied(op, x, adjoint: false, tolerance), Applied(op, y, adjoint: true, tolerance));
        var (left, right) = (y.Dot(forward), backward.Dot(x));
        var error = Relative(Math.Abs(left - right), y.Norm() * forward.Norm() + x.Norm() * backward.Norm());
        Require(error, tolerance, $"The adjoint of {op} is wrong: ⟨y, A x⟩ = {left}, but ⟨A† y, x⟩ = {right}");
        Require(Distance(op.Adjoint * y, backward), tolerance, $"Adjoint and Backward of {op} differ");

        var other = random.Normal(op.Domain);
        Require(Distance(op * (other - 3 * x), op * other - 3 * forward), tolerance, $"{op} is not linear");
        if (op.Structure.HasFlag(Structure.SelfAdjoint))
        {
            Require(Distance(op * y, backward), tolerance, $"{op} claims to be self-adjoint, but is not");
        }

        if (op.Structure.HasFlag(Structure.Positive))
        {
            Require(Relative(-x.Dot(forward), x.Norm() * forward.Norm()), tolerance, $"{op} claims to be positive, but is not");
        }

        if (op.Structure.HasFlag(Structure.Diagonal))
        {
            Require(Distance(op * (other * x), other * forward), tolerance, $"{op} claims to be diagonal, but is not");
        }
    }

    /// <summary>Checks A⁻¹ A x = x and A A⁻¹ y = y.</summary>
    public static void Inverse(LinearOperator op, long seed = 1, double tolerance = 1e-8)
    {
        var (random, inverse) = (new RandomSource(seed), op.Inverse);
        var (x, y) = (random.Normal(op.Domain), random.Normal(op.Target));
        Require(Distance(inverse * (op * x), x), tolerance, $"The inverse of {op} is wrong: A⁻¹ A x differs from x");
        Require(Distance(op * (inverse * y), y), tolerance, $"The inverse of {op} is wrong: A A⁻¹ y differs from y");
    }

    /// <summary>
    /// Checks <see cref="LinearOperator.Column"/> against the response to a unit value, at the ends and at random places.
    /// </summary>
    public static void Column(LinearOperator op, long seed = 1, double tolerance = 1e-10)
    {
        var (random, size) = (new RandomSource(seed), op.Domain.Size);
        int[] indices = size == 0 ? [] : [0, size - 1, .. Enumerable.Range(0, 6).Select(_ => random.NextIndex(size))];
        var typical = (op * random.Normal(op.Domain)).Norm() / Math.Sqrt(size);
        foreach (var index in indices.Distinct())
        {
            var (reported, response) = (new Field(op.Target), op * Unit(op.Domain, index));
            op.Column(index, 0, (row, value) => reported[row] += value);
            var error = Relative((reported - response).Norm(), Math.Max(response.Norm(), typical));
            Require(error, tolerance, $"Column {index} of {op} differs from the response to a unit value there");
        }
    }

    /// <summary>Checks the Jacobian at a point against central differences, and its adjoint.</summary>
    public static void Jacobian(Operator op, Field at, long seed = 1, double tolerance = 1e-6)
    {
        var (jacobian, direction) = (op.Linearize(at).Jacobian, Direction(at, seed));
        var change = jacobian * direction;
        var error = Best(tolerance, step =>
            Distance((op.Apply(at + step * direction) - op.Apply(at - step * direction)) / (2 * step), change));
        Require(error, tolerance, $"The Jacobian of {op} differs from finite differences");
        Adjoint(jacobian, seed, tolerance);
    }

    /// <summary>Checks the gradient at a point against central differences of the value.</summary>
    public static void Gradient(Energy energy, Field at, long seed = 1, double tolerance = 1e-6)
    {
        using var state = energy.At(at);
        var direction = Direction(at, seed);
        var (slope, typical) = (state.Gradient.Dot(direction), (state.Gradient * direction).Norm());
        var error = Best(tolerance, step =>
        {
            var (ahead, behind) = (at + step * direction, at - step * direction);
            using EnergyState high = energy.At(ahead), low = energy.At(behind);

            // At a minimum the gradient vanishes, and only the change over the step gives a scale.
            var scale = typical + ((high.Gradient - low.Gradient) * direction).Norm();
            return Relative(Math.Abs((high.Value - low.Value) / (2 * step) - slope), scale);
        });
        var name = energy.GetType().Name;
        Require(error, tolerance, $"The gradient of {name} at the value {state.Value} differs from finite differences");
    }

    /// <summary>
    /// Checks that the metric at a point is self-adjoint, positive, and J†J of the flat coordinates if there are any.
    /// </summary>
    public static void Metric(Energy energy, Field at, long seed = 1, double tolerance = 1e-8)
    {
        using var state = energy.At(at);
        var (name, x) = (energy.GetType().Name, new RandomSource(seed).Normal(at.Domain));
        Adjoint(state.Metric, seed, tolerance);
        var product = state.Metric * x;
        var mirrored = state.Metric.ApplyAdjoint(x, new(x.Domain));
        Require(Distance(mirrored, product), tolerance, $"The metric of {name} is not self-adjoint");
        Require(Relative(-x.Dot(product), x.Norm() * product.Norm()), tolerance, $"The metric of {name} is not positive");
        if (energy.FlatCoordinates?.Linearize(at).Jacobian is { } flat)
        {
            var pulledBack = flat.Adjoint * (flat * x);
            Require(Distance(pulledBack, product), tolerance, $"The metric of {name} is not J†J of its flat coordinates");
        }
    }

    /// <summary>The matrix [row, column] of a small operator, found by applying it to every unit field.</summary>
    public static double[,] ToDense(this LinearOperator op)
    {
        var matrix = new double[op.Target.Size, op.Domain.Size];
        for (var column = 0; column < op.Domain.Size; column++)
        {
            var response = op * Unit(op.Domain, column);
            for (var row = 0; row < response.Size; row++)
            {
                matrix[row, column] = response[row];
            }
        }

        return matrix;
    }

    private static Field Applied(LinearOperator op, Field input, bool adjoint, double tolerance)
    {
        var (method, kept) = (adjoint ? "Backward" : "Forward", input.Copy());
        var output = op.Run(input, Field.Constant(adjoint ? op.Domain : op.Target, double.NaN), adjoint);
        if (!input.Values.SequenceEqual(kept.Values))
        {
            throw new CheckFailedException($"{method} of {op} changes its input.");
        }

        if (output.Values.Contains(double.NaN))
        {
            throw new CheckFailedException($"{method} of {op} gives NaN, or does not overwrite all of its output.");
        }

        var total = output.Copy();
        op.AddTo(input, total, adjoint);
        Require(Distance(total, 2 * output), tolerance, $"AddTo and {method} of {op} differ");
        if (op.WorksInPlace && input.Size == output.Size)
        {
            Require(
                Distance(op.Run(kept, kept.As(output.Domain), adjoint), output), tolerance, $"{method} of {op} fails in place");
        }

        return output;
    }

    /// <summary>
    /// Random steps in proportion to each value, so that units do not matter and positive values stay positive.
    /// </summary>
    private static Field Direction(Field at, long seed)
    {
        var typical = at.Norm() > 0 ? at.Norm() / Math.Sqrt(at.Size) : 1;
        return at.Zip(new RandomSource(seed).Fork(0).Normal(at.Domain), (x, noise) => noise * (x == 0 ? typical : Math.Abs(x)));
    }

    private static double Best(double tolerance, Func<double, double> errorAt) =>
        Steps.Aggregate(double.NaN, (best, step) => best <= tolerance ? best : double.MinNumber(best, errorAt(step)));

    private static Field Unit(Domain domain, int index) => new(domain) { [index] = 1 };

    private static double Distance(Field a, Field b) => Relative((a - b).Norm(), Math.Max(a.Norm(), b.Norm()));

    private static double Relative(double error, double scale) => error == 0 ? 0 : error / scale;

    private static void Require(double error, double tolerance, string complaint)
    {
        if (!(error <= tolerance))
        {
            throw new CheckFailedException($"{complaint} (relative error {error:G3}, tolerance {tolerance:G3}).");
        }
    }
}
