using MathNet.Numerics;

namespace D4po.Inference;

/// <summary>
/// A lower bound on the log evidence given the learned spectra and η, from a metric Gaussian over the fields and the clear
/// sources.
/// </summary>
internal sealed class EvidenceStage(Workbench bench) : Stage(bench, "evidence", 4)
{
    private const int Rounds = 4;

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        var (estimate, constant) = (LatentState.Load(Bench.First, state.Shared), PoissonConstant());
        foreach (var layer in estimate.Posterior.SourceLayers.ToArray())
        {
            using var snapshot = new Snapshot(estimate.Posterior, estimate.Position);
            var scan = Bench.Scan(layer, snapshot);
            var clear = layer.Cells.Select((cell, slot) =>
                (Cell: cell, Amplitude: Math.Exp(estimate.Position[layer.AmplitudeName][slot]), Slot: slot))
                .Where(source => layer.Family.HasFixedPositions || source.Amplitude > scan.Limit(source.Cell, 3)).ToArray();
            estimate = estimate.WithSources(layer, clear, layer.Eta);

            // The amplitudes' energy lacks its prior's norm, and every other cell must be dark.
            var shape = layer.Family.Shape;
            constant += clear.Sum(source =>
                shape * Math.Log(layer.Eta[source.Cell]) - SpecialFunctions.GammaLn(shape) + Math.Log(2 * Math.PI) / 2);
            constant += layer.Family.HasFixedPositions ? 0 : scan.VisibleCells.Except(clear.Select(source => source.Cell))
                .Sum(cell => Math.Log(SpecialFunctions.GammaUpperRegularized(shape, layer.Eta[cell] / scan.Limit(cell, 0.1))));
        }

        var (posterior, position) = estimate;
        var spectra = Field.Join(
            [.. posterior.Fields.Select(gaussian => (gaussian.SpectraName, position[gaussian.SpectraName]))]);
        constant += posterior.Fields.Sum(gaussian => gaussian.Hyperprior?.At(position[gaussian.SpectraName]).Value ?? 0);
        var energy = posterior.Energy.Holding(spectra);
        var free = LinearOperator.Select(posterior.Domain, ((NamedDomain)energy.Domain).Names);
        var root = free * GeometryAt(estimate, PosteriorGeometry.FineModes).RootAtFixedSpectra(position);

        var method = VariationalStage.CreateMethod(Options with { Method = Method.Mgvi, Chains = 4 }, Covariance(root));
        var samples = method.Step(energy, free * position, random, Bench.Cancellation);
        for (var step = 1; step < Rounds; step++)
        {
            samples = method.Step(energy, samples.Centre, random, Bench.Cancellation);
        }

        var bound = Evidence.LowerBound(
            energy, samples, new LogDeterminant { Root = root, Communicator = Options.Communicator }, random, Bench.Cancellation);
        state.Shared.Set("evidence", [bound.Value + constant, bound.StandardError]);
        return new(1, MisfitAt(estimate), CountSources(estimate), 0);
    }

    /// <summary>The log-likelihood of expecting exactly the counts, which the Poisson energy leaves out.</summary>
    private double PoissonConstant() =>
        Bench.Photons.Counts.Sum(count => count * Math.Log(count) - count - SpecialFunctions.GammaLn(count + 1));
}
