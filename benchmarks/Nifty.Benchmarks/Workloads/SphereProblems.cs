namespace Nifty.Benchmarks;

/// <summary>The operators of an all-sky reconstruction in several energy bands.</summary>
internal static class SphereProblems
{
    public static LinearOperator Synthesis(int bands, HealpixSphere sphere) =>
        sphere.Synthesis.On(new Unstructured(bands) * sphere.Harmonic, 1);

    /// <summary>
    /// A PSF like a gamma-ray telescope's above 10 GeV: a core of 0.06°, and 1 % of the photons beyond about 1°.
    /// </summary>
    public static SphericalBeam Beam(int bands, HealpixSphere sphere) => new(new Unstructured(bands) * sphere, (band, angle) =>
        0.7 * King(angle, 0.06) + 0.3 * King(angle, 0.5 - 0.3 * band / bands));

    private static double King(double angle, double width) =>
        Math.Pow(1 + angle * angle / (width * width), -2.7) / (width * width);
}
