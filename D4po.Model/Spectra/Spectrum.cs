namespace D4po.Model;

/// <summary>What is known about the power spectrum along one axis. The variance is ∫P(k) dk, with k in cycles per unit.</summary>
public abstract record Spectrum
{
    private protected Spectrum()
    {
    }

    /// <summary>A spectrum that is known.</summary>
    public static Spectrum Given(Func<double, double> power) => new GivenSpectrum(power);

    /// <summary>
    /// The known spectrum θ²κ / (1 + (2πkκ/4)²)² of the D4PO paper: on a line, the variance θ² and the correlation length κ.
    /// </summary>
    public static Spectrum Given(double theta, double kappa) => theta > 0 && kappa > 0
        ? Given(k => theta * theta * kappa / Math.Pow(1 + Math.Pow(Math.PI * k * kappa / 2, 2), 2))
        : throw new ArgumentOutOfRangeException(theta > 0 ? nameof(kappa) : nameof(theta), "Theta and kappa must be positive.");
}

internal sealed record GivenSpectrum(Func<double, double> Power) : Spectrum;

/// <summary>
/// A spectrum that is inferred with the field, under an inverse-gamma prior for each band and a smoothness prior.
/// </summary>
public sealed record LearnedSpectrum : Spectrum
{
    /// <summary>The inverse-gamma prior's shape α; 1 is flat in log power.</summary>
    public double Alpha { get; init => field = Valid.AtLeast(value, 1, nameof(Alpha)); } = 1;

    /// <summary>The inverse-gamma prior's scale q, below which the power hardly falls.</summary>
    public double Q { get; init => field = Valid.AtLeast(value, 0, nameof(Q)); } = 1e-12;

    /// <summary>How far the logarithmic slope may change over one e-fold of k. Small values ask for a power law.</summary>
    public double Sigma { get; init => field = Valid.Above(value, 0, nameof(Sigma)); } = 1;

    /// <summary>The most bands, of equal width in log k.</summary>
    public int Bands { get; init => field = (int)Valid.AtLeast(value, 1, nameof(Bands)); } = 48;
}
