using System.Numerics.Tensors;

namespace D4po.Inference;

/// <summary>
/// Maximum likelihood by the Richardson-Lucy iteration, flux ← flux · R†(d/λ) / R†1. Without priors nothing tells components
/// apart that share a response, so those keep their first ratio, and point sources get nothing.
/// </summary>
internal sealed class LikelihoodStage(RunContext context) : Stage(context, "fit", 1)
{
    private const int StepsPerRound = 50;
    private const int DefaultRounds = 40;

    /// <summary>The fit has settled when a step gains less log-likelihood than this for each bin with counts.</summary>
    private const double Tolerance = 1e-5;

    public override RoundOutcome Run(RunState state, int round, RandomSource random)
    {
        var model = Context.Model.At(null);
        var fluxes = model.Components.ToDictionary(
            component => component.Name, component => state.Fit.LikelihoodFluxes.View(component.Name, component.Domain));
        var onlyPoints = model.Components.All(component => component is PointSourceComponent);
        var free = model.Components.Where(component => onlyPoints || component is not PointSourceComponent).ToArray();
        var inverseSensitivities = free.Select(component => model.Sensitivity(component.Name))
            .Select(sensitivity => sensitivity.Map(value => value > 0 ? 1 / value : 0))
            .ToArray();
        foreach (var component in free.Where(_ => round == 0))
        {
            var first = onlyPoints
                ? Field.Constant(component.Domain, 1)
                : LatentPosterior.Evaluate(Context.First[component.Name].Flux, Context.First.Start());
            first.CopyTo(fluxes[component.Name]);
        }

        var (misfit, gain) = (double.PositiveInfinity, 0.0);
        for (var step = 0; step < StepsPerRound; step++)
        {
            using var snapshot = new Snapshot(model, fluxes);
            var now = Context.Misfit(snapshot);
            (gain, misfit) = (misfit - now, now);
            foreach (var (component, inverse) in free.Zip(inverseSensitivities))
            {
                var growth = snapshot.Pull(component.Name).Zip(inverse, (pull, weight) => Math.Max(1 + pull * weight, 1e-3));
                Kernels.Apply(fluxes[component.Name], growth, fluxes[component.Name], (flux, factor, result) =>
                {
                    // The floor keeps fading bins clear of subnormal numbers, which are slow.
                    TensorPrimitives.Multiply(flux, factor, result);
                    TensorPrimitives.Max(result, 1e-150, result);
                });
            }
        }

        state.Settled = gain <= Tolerance * Math.Max(Context.Photons.Entries, 1);
        var isLast = state.Settled || round + 1 >= (Options.MaxRounds ?? DefaultRounds);
        return new(isLast ? 1 : OpenEndedProgress(round), misfit, 0, StepsPerRound);
    }
}
