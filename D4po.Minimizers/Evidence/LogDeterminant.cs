namespace D4po.Minimizers;

/// <summary>A number found by random sampling.</summary>
/// <param name="Value">The estimate.</param>
/// <param name="StandardError">Its scatter from the random draws.</param>
/// <param name="Converged">
/// Whether every iteration behind it met its tolerance. If not, it has a bias beyond the standard error.
/// </param>
public readonly record struct Estimate(double Value, double StandardError, bool Converged)
{
    internal static Estimate MeanOf(IReadOnlyList<double> draws, bool converged)
    {
        var mean = draws.Average();
        return new(mean, Math.Sqrt(draws.Average(draw => (draw - mean) * (draw - mean)) / (draws.Count - 1)), converged);
    }
}

/// <summary>
/// Estimates ln det M = Tr ln M of a positive operator by stochastic Lanczos quadrature: z† (ln M) z averaged over random signs
/// z. With no more values than probes it sums over unit vectors instead, which is exact.
/// </summary>
public sealed record LogDeterminant
{
    /// <summary>The number of random vectors.</summary>
    public int Probes { get; init => field = Require.AtLeast(2, value); } = 16;

    /// <summary>The most products for one probe. Stopping there makes the result too large.</summary>
    public int MaxIterations { get; init => field = Require.AtLeast(1, value); } = 500;

    /// <summary>The accuracy of the quadrature, per value of the domain.</summary>
    public double Tolerance { get; init => field = Require.AtLeast(0, value); } = 1e-5;

    /// <summary>
    /// A square L with L L† near M⁻¹. The quadrature then runs on L† M L, with fewer steps and far less scatter.
    /// </summary>
    public LinearOperator? Root { get; init; }

    /// <summary>
    /// ln |det L| of <see cref="Root"/>. If it is not given it is estimated too, which forfeits much of the gain.
    /// </summary>
    public double? RootLogDeterminant { get; init; }

    /// <summary>The ranks that share the probes.</summary>
    public ICommunicator Communicator { get; init => field = Require.Given(value); } = Minimizers.Communicator.Local;

    /// <summary>Estimates ln det <paramref name="matrix"/>.</summary>
    public Estimate Of(LinearOperator matrix, RandomSource random, CancellationToken cancellation = default)
    {
        var noise = random.Spawn();
        var results = Communicator.Distribute(IsExact(matrix.Domain) ? 1 : Probes, index =>
        {
            var (value, converged) = Probe(matrix, 1, noise.Fork(index), cancellation);
            return [value, converged ? 1 : 0];
        });
        var allConverged = results.All(result => result[1] == 1);
        return results is [var exact]
            ? new(exact[0], 0, allConverged)
            : Estimate.MeanOf([.. results.Select(result => result[0])], allConverged);
    }

    /// <summary>The mean of <paramref name="count"/> probes, on this rank alone.</summary>
    internal (double Value, bool Converged) Probe(
        LinearOperator matrix, int count, RandomSource random, CancellationToken cancellation)
    {
        if (!matrix.Structure.HasFlag(Structure.SelfAdjoint) || (Root is not null && Root.Domain.Size != Root.Target.Size))
        {
            throw new ArgumentException($"{matrix.Name} must be marked self-adjoint, and a root square.", nameof(matrix));
        }

        var whitened = Root is null ? matrix : LinearOperator.Sandwich(Root, matrix);
        var (domain, exact) = (whitened.Domain, IsExact(matrix.Domain));
        var (sum, converged) = (0.0, true);
        for (var index = 0; index < (exact ? domain.Size : count); index++)
        {
            var probe = exact ? Field.From(domain, place => place == index ? 1 : 0) : random.Signs(domain);
            sum += Quadrature(whitened, probe);
            sum -= Root is not null && RootLogDeterminant is null ? Quadrature(LinearOperator.Sandwich(Root), probe) : 0;
        }

        return (sum / (exact ? 1 : count) - (Root is null ? 0 : 2 * RootLogDeterminant ?? 0), converged);

        double Quadrature(LinearOperator positive, Field probe)
        {
            var result = Lanczos.LogForm(positive, probe, Tolerance, MaxIterations, cancellation);
            converged &= result.Converged;
            return result.Value;
        }
    }

    private bool IsExact(Domain domain) => domain.Size <= Probes;
}
