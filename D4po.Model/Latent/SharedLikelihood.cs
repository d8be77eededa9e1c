namespace D4po.Model.Latent;

/// <summary>
/// The Poisson energy of observations that lie on several ranks. Every rank works out the fluxes, and each observation's term
/// reads those and the white inputs of its own instrument.
/// </summary>
internal static class SharedLikelihood
{
    public static Energy Of(LatentPosterior posterior, IObservationShare share)
    {
        var (model, instrument) = (posterior.Model, posterior.Model.InstrumentInputs());
        var parameters = model.Outlines.SelectMany(outline => outline.Parameters).DistinctBy(parameter => parameter.Name);

        // Drivers cannot look into the terms, so the parameters also stand in front, where they find their names and priors.
        var seen = Operator.Stack(
        [
            .. posterior.Parts.Select(part => (FluxName(part.Name), part.Flux)),
            .. instrument.Names.Select(name => (name, (Operator)Operator.Variable(name, instrument[name]))),
            .. parameters.Select(parameter => ($" value of {parameter.Name}", (Operator)parameter)),
        ]);
        return share.Sum(seen.Target, index => Term(index - share.First)).Of(seen);

        Energy Term(int own) => posterior.Likelihoods[own].Of(
            model.Observations[own].Expected(name => Operator.Variable(FluxName(name), posterior[name].Flux.Target)));
    }

    /// <summary>No user's input has such a name.</summary>
    private static string FluxName(string component) => $" flux of {component}";
}
