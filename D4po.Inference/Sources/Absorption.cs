namespace D4po.Inference;

/// <summary>
/// The other components can take up part of a new source, so less is known about it than its photons suggest. This measures what
/// is left: the curvature in its amplitude with the others free, over that with the others held.
/// </summary>
internal static class Absorption
{
    /// <summary>The share that is absorbed, b† D b / t† N⁻¹ t, for the counts t of sources of random sign in all cells.</summary>
    public static double Measure(LatentState state, SourceLayer layer, PosteriorGeometry geometry, ref int evaluations)
    {
        var (posterior, position) = state;
        using var snapshot = new Snapshot(posterior, position);
        var amplitudes = new RandomSource(0).Signs(layer.Family.Sky)
            .Zip(geometry.Scan(layer).Fisher, (sign, fisher) => fisher > 0 ? sign / Math.Sqrt(fisher) : 0);
        var flux = layer.Family.Spread * amplitudes;
        var weighted = posterior.Model.Observations.ToDictionary(observation => observation.Name, observation =>
            observation.Responses.TryGetValue(layer.Name, out var response)
                ? snapshot.InverseNoise[observation.Name] * (response * flux)
                : new Field(observation.Counts.Domain));
        Field Pull(Layer other) => posterior.Model.BackProject(other.Name, observation => weighted[observation.Name]);

        using var workspace = new Workspace();
        var pull = new Field(posterior.Domain);
        foreach (var other in posterior.Layers.Where(other => other is not SourceLayer))
        {
            var jacobian = Posterior.Linearize(other.Flux, position, workspace).Jacobian;
            pull += new Field(posterior.Domain).TakeParts(jacobian.Adjoint * Pull(other));
        }

        using var energy = posterior.Energy.At(position);
        var preconditioner = PosteriorGeometry.Covariance(geometry.RootAtFixedSpectra(position));
        var solution = energy.Metric.Solve(pull, new() { Tolerance = 0.15, MaxIterations = 15, Preconditioner = preconditioner });
        evaluations += solution.Iterations + 2;
        var held = flux.Dot(Pull(layer));
        return held > 0 ? Math.Clamp(pull.Dot(solution.Value) / held, 0, 0.9) : 0;
    }
}
