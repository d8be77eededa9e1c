namespace Nifty.Benchmarks;

/// <summary>
/// Whether the default method's intervals and probabilities mean what they say, over many small simulated skies. The fit learns
/// the spectra, the mean and η, knowing none of the values that the skies were drawn with.
/// </summary>
internal sealed class CalibrationSection : ISection
{
    private const int Skies = 100;
    private const int EmptySkies = 30;
    private const int Side = 32;
    private const int Bands = 3;
    private const double Exposure = 2;

    private static readonly Axis Energy = new("energy", RegularGrid.Open([Bands]));
    private static readonly Axis Sky = new("sky", RegularGrid.Open([Side, Side]));
    private static readonly CorrelatedComponent Diffuse = new("diffuse", Energy, Sky);
    private static readonly PointSourceComponent Points = new("points", "sky", Energy, Sky);

    public string Name => "calibration";

    public IEnumerable<Row> Measure()
    {
        Workers.Count = Environment.ProcessorCount;
        var trials = new Trial[Skies + EmptySkies];
        Workers.For(trials.Length, index => trials[index] = Run(index, withSources: index < Skies));
        var (full, empty) = (trials[..Skies], trials[Skies..]);
        foreach (var level in (int[])[68, 95])
        {
            yield return Coverage("diffuse", level, [.. full.SelectMany(trial => trial.DiffuseRanks)]);
            yield return Coverage("total", level, [.. full.SelectMany(trial => trial.TotalRanks)]);
        }

        var (claimed, real) = (full.Sum(trial => trial.Claimed), full.Sum(trial => trial.Real));
        var phantoms = empty.Sum(trial => trial.Claimed);
        yield return new(
            "sources with probability ≥ 0.9 that are real", "≥ 9 in 10", $"{real} of {claimed}", real >= 0.9 * claimed);
        yield return new($"such sources in {EmptySkies} skies that have none", "next to none", $"{phantoms}", phantoms <= 3);
        yield return new("runs that converged", "", $"{trials.Count(trial => trial.Converged)} of {trials.Length}");
    }

    private static Row Coverage(string kind, int level, double[] ranks)
    {
        var covered = 100 * ranks.Average(rank => Math.Abs(rank - 0.5) <= level / 200.0 ? 1.0 : 0);
        var work = $"{level} % intervals of the {kind} flux, {ranks.Length} regions of {Skies} skies";
        return new(work, $"cover {level} ± 7 %", $"{covered:F1} %", Math.Abs(covered - level) <= 7);
    }

    private static Trial Run(int seed, bool withSources)
    {
        var truth = Simulate(seed, withSources);
        var model = new PhotonModel([Diffuse, Points], truth.Model.Observations);
        var result = Reconstruction.Run(model, new() { Seed = seed, KeptSamples = 200 });
        double[] Ranks(params string[] names) => [.. Enumerable.Range(0, 9).Select(Region).Select(region =>
        {
            var actual = names.Sum(name => region.Dot(truth.Fluxes[name]));
            return result.Samples!.Average(sample => names.Sum(name => region.Dot(sample[name])) < actual ? 1.0 : 0);
        })];

        // A source is real if its best cell or a neighbour truly sent three photons or more.
        var photons = Exposure * (Contraction.Sum(Diffuse.Domain, 0) * truth.Fluxes["points"]);
        int[] claimed = [.. result.Sources.Where(source => source.Probability >= 0.9).Select(source => source.Cells[0].Cell)];
        var real = claimed.Count(cell => Sky.Space.Neighbours(cell).Append(cell).Any(near => photons[near] >= 3));
        return new(Ranks("diffuse"), Ranks("diffuse", "points"), claimed.Length, real, result.Diagnostics.Converged);
    }

    private static Simulation Simulate(int seed, bool withSources)
    {
        var diffuse = Diffuse with
        {
            Mean = 0,
            Spectra = new Dictionary<string, Spectrum>
            {
                ["energy"] = Spectrum.Given(1, 4),
                ["sky"] = Spectrum.Given(k => 60 / Math.Pow(1 + 900 * k * k, 2)),
            },
        };
        var points = Points with
        {
            Eta = withSources ? 1e-4 : 1e-30,
            Spectra = new Dictionary<string, Spectrum> { ["energy"] = Spectrum.Given(0.4, 2) },
        };
        var response = Exposure * new Convolution(Sky.Space, PointSpread.Gaussian(2, 2)).On(diffuse.Domain, 1);
        var empty = new Observation("sky", new Field(diffuse.Domain)).Seeing(response, diffuse, points);
        return Simulation.Draw(new PhotonModel([diffuse, points], empty), new RandomSource(seed));
    }

    /// <summary>One of nine squares of 8 × 8 cells, apart from each other.</summary>
    private static Field Region(int index) => Field.From(Diffuse.Domain, bin =>
        bin / Side % Side - 11 * (index / 3) is >= 1 and <= 8 && bin % Side - 11 * (index % 3) is >= 1 and <= 8 ? 1 : 0);

    /// <summary>A rank is the share of the samples that lie below the truth.</summary>
    private sealed record Trial(double[] DiffuseRanks, double[] TotalRanks, int Claimed, int Real, bool Converged);
}
