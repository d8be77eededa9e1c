namespace D4po.Model;

/// <summary>
/// The mock observation of the D4PO paper: diffuse, point-like and background flux over position and energy, seen through a
/// Gaussian PSF two bins wide, with an uneven exposure and a dead strip.
/// </summary>
public static class PaperScenario
{
    /// <summary>
    /// Draws a sky from the paper's spectra. The model that comes with it is the one to fit: it knows the background's spectra
    /// and learns the others.
    /// </summary>
    /// <param name="size">The number of bins along each axis; the paper has 350. The field of view stays the same.</param>
    public static Simulation Draw(RandomSource random, int size = 350)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(size, 16);
        var x = new Axis("x", RegularGrid.Periodic([size], 1.75 / size));
        var energy = new Axis("energy", RegularGrid.Periodic([size], 3.5 / size));
        var diffuse = new CorrelatedComponent("diffuse", x, energy) { Mean = 0 };
        var points = new PointSourceComponent("points", "x", x, energy) { Beta = 1.5, Eta = 1e-4 };
        var background = new CorrelatedComponent("background", x, energy)
        {
            Mean = 0,
            Spectra = Given(("x", 0.75, 0.005), ("energy", 2, 0.014)),
        };
        Component[] known =
        [
            diffuse with { Spectra = Given(("x", 4.5, 2.5), ("energy", 0.3, 0.2)) },
            points with { Spectra = Given(("energy", 0.1, 2.5)) },
            background,
        ];

        var exposure = Exposure(diffuse.Domain, size);
        var response = new DiagonalOperator(exposure) * new Convolution(diffuse.Domain, Psf());
        var empty = new Observation("mock", exposure.Map(value => value > 0 ? 0 : double.NaN)).Seeing(response, known);
        var drawn = Simulation.Draw(new PhotonModel(known, empty), random);
        return drawn with { Model = new PhotonModel([diffuse, points, background], drawn.Model.Observations) };
    }

    private static Dictionary<string, Spectrum> Given(params (string Axis, double Theta, double Kappa)[] spectra) =>
        spectra.ToDictionary(entry => entry.Axis, entry => Spectrum.Given(entry.Theta, entry.Kappa));

    private static Field Psf()
    {
        // A full width of two bins at half maximum is 2^(−offset²).
        var line = Field.From(new Unstructured(9), tap => Math.Pow(2, -Math.Pow(tap - 4, 2)));
        return Field.Outer(line / line.Sum(), line / line.Sum());
    }

    private static Field Exposure(Domain domain, int size) => Field.From(domain, index =>
    {
        var (x, y) = ((double)(index / size) / size, (double)(index % size) / size);
        var dead = x is > 0.57 and < 0.59 && y is > 0.3 and < 0.6;
        return dead ? 0 : 2 * Math.Exp(0.55 * Math.Sin(4 * Math.PI * x) + 0.35 * Math.Cos(2 * Math.PI * y));
    });
}
