namespace Nifty.Operators;

/// <summary>
/// Negative log-likelihoods as energies of what a model predicts, each with its Fisher metric. Data that are NaN are unobserved.
/// Give one its model with <see cref="Energy.Of"/>, and add those of several data sets.
/// </summary>
public static class Likelihoods
{
    /// <summary>
    /// Σ λ − d + d ln(d / λ), half the deviance, as an energy of the expected counts λ; the metric is 1 / λ. A bin without counts
    /// that expects none (or less, by rounding) has no effect. One with counts that expects none makes the energy infinite.
    /// </summary>
    public static Energy Poisson(Field counts) => new PoissonEnergy(counts);

    /// <summary>½ (x − d)† N⁻¹ (x − d), as an energy of the mean x; the metric is N⁻¹.</summary>
    public static Energy Gaussian(Field data, LinearOperator inverseCovariance) => new GaussianEnergy(data, inverseCovariance);
}
