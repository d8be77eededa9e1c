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

    public string Name => "calibration";

    public IEnumerable<Row> Measure()
    {
        Workers.Count = Environment.ProcessorCount;
        var trials = new Trial[Skies + EmptySkies];
        Workers.For(trials.Length, index => trials[index] = Run(index, withSources: index < Skies));
        var full = trials[..Skies];
        foreach (var (kind, ranks) in new[] { ("diffuse", full.SelectMany(trial => trial.DiffuseRanks)),
            ("total", full.SelectMany(trial => trial.TotalRanks)) })
        {
            foreach (var level in (int[])[68, 95])
            {
                var covered = 100 * ranks.Average(rank => Math.Abs(rank - 0.5) <= level / 200.0 ? 1.0 : 0);
                yield return new($"{level} % intervals of the {kind} flux, {ranks.Count()} regions of {Skies} skies",
                    $"cover {level} ± 7 %", $"{covered:F1} %", Math.Abs(covered - level) <= 7);
            }
        }

        var (claimed, real, phantoms) = (full.Sum(trial => trial.Claimed), full.Sum(trial => trial.Real),
            trials[Skies..].Sum(trial => trial.Claimed));
        yield return new(
            "sources with probability ≥ 0.9 that are real", "≥ 9 in 10", $"{real} of {claimed}", real >= 0.9 * claimed);
        yield return new(
            $"such sources in {EmptySkies} skies that have none", "next to none", $"{phantoms}", phantoms <= EmptySkies / 10);
        yield return new("runs that converged", "", $"{trials.Count(trial => trial.Converged)} of {trials.Length}");
    }

    private static Trial Run(int seed, bool withSources)
    {
        var (diffuse, points) = (new CorrelatedComponent("diffuse", Energy, Sky),
            new PointSourceComponent("points", "sky", Energy, Sky));
        var trueDiffuse = diffuse with
        {
            Mean = 0,
            Spectra = new Dictionary<string,
                Spectrum>
            { ["energy"] = Spectrum.Given(1, 4), ["sky"] = Spectrum.Given(k => 60 / Math.Pow(1 + 900 * k * k, 2)) },
        };
        var truePoints = points with
        {
            Eta = withSources
            ? 1e-4
            : 1e-30,
            Spectra = new Dictionary<string, Spectrum> { ["energy"] = Spectrum.Given(0.4, 2) }
        };
        var response = Exposure * new Convolution(Sky.Space, PointSpread.Gaussian(2, 2)).On(diffuse.Domain, 1);
        var empty = new Observation("sky", new Field(diffuse.Domain)).Seeing(response, diffuse, points);
        var truth = Simulation.Draw(new PhotonModel([trueDiffuse, truePoints], empty), new RandomSource(seed));
        var result = Reconstruction.Run(
            new PhotonModel([diffuse, points], truth.Model.Observations), new() { Seed = seed, KeptSamples = 200 });

        // Nine squares of 8 × 8 cells, apart from each other.
        Field[] regions = [.. Enumerable.Range(0, 9).Select(region => Field.From(diffuse.Domain, bin =>
            bin / Side % Side - 11 * (region / 3) is >= 1 and <= 8 && bin % Side - 11 * (region % 3) is >= 1 and <= 8 ? 1 : 0))];
        double[] Ranks(params string[] names) => [.. regions.Select(region =>
        {
            var actual = names.Sum(name => region.Dot(truth.Fluxes[name]));
            return result.Samples!.Average(sample => names.Sum(name => region.Dot(sample[name])) < actual ? 1.0 : 0);
        })];

        // A source is real if its best cell or a neighbour truly sent three photons or more.
        var photons = Exposure * (Contraction.Sum(diffuse.Domain, 0) * truth.Fluxes["points"]);
        int[] claimed = [.. result.Sources.Where(source => source.Probability >= 0.9).Select(source => source.Cells[0].Cell)];
        var real = claimed.Count(cell => Sky.Space.Neighbours(cell).Append(cell).Any(near => photons[near] >= 3));
        return new(Ranks("diffuse"), Ranks("diffuse", "points"), claimed.Length, real, result.Diagnostics.Converged);
    }

    /// <summary>A rank is the share of the samples that lie below the truth.</summary>
    private sealed record Trial(double[] DiffuseRanks, double[] TotalRanks, int Claimed, int Real, bool Converged);
}
