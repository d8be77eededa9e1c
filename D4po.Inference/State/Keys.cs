namespace D4po.Inference;

/// <summary>The names of the stored arrays that several classes use. They are part of <see cref="Checkpoint.Layout"/>.</summary>
internal static class Keys
{
    /// <summary>The shared latent position, or a chain's own.</summary>
    public const string Position = "position";

    /// <summary>A chain's Poisson energy at the end of its last round.</summary>
    public const string Misfit = "misfit";

    /// <summary>The gradients that a chain's last round took.</summary>
    public const string Evaluations = "evaluations";

    /// <summary>How many of a chain's transitions have diverged.</summary>
    public const string Divergences = "divergences";

    /// <summary>The cells that carry a source.</summary>
    public static string Cells(SourceLayer layer) => $"cells/{layer.Name}";

    /// <summary>The sources' η in each cell of the sky.</summary>
    public static string Eta(SourceLayer layer) => $"eta/{layer.Name}";

    /// <summary>The sources' <see cref="Absorption"/>.</summary>
    public static string Absorbed(SourceLayer layer) => $"absorbed/{layer.Name}";

    /// <summary>What is added to a layer's log flux: its frozen modes, or in the Gibbs method half its variance.</summary>
    public static string Lift(Layer layer) => $"lift/{layer.Name}";

    /// <summary>The squared deviations of a layer's log flux from the mode, summed over the draws.</summary>
    public static string LogSquares(Layer layer) => $"log squares/{layer.Name}";

    /// <summary>The numbers of bands that a field's factors keep.</summary>
    public static string Bands(GaussianField gaussian) => $"bands/{gaussian.Name}";

    /// <summary>The spectra from which those numbers were chosen.</summary>
    public static string HeldSpectra(GaussianField gaussian) => $"held/{gaussian.Name}";

    /// <summary>The standard deviation of a field's log powers at the mode.</summary>
    public static string SpectrumSpread(GaussianField gaussian) => $"spread/{gaussian.SpectraName}";

    /// <summary>The flux of highest likelihood.</summary>
    public static string Flux(Component component) => $"flux/{component.Name}";
}
