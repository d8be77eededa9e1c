namespace D4po.Inference;

/// <summary>
/// Switches the sources of one layer on and off for the methods that carry only those
/// that are on. A source is judged by its odds,
/// integrated over its amplitude given everything else, and pooled over the cells that compete for it.
/// </summary>
internal sealed class SourceSearch
{
    /// <summary>The gap between the two keeps a marginal source from switching in every round.</summary>
    private const double OddsToStart = 1;
    private const double OddsToStay = 0.3;

    /// <summary>Peaks of the matched filter that gain less log-likelihood than this are not looked at.</summary>
    private const double SmallestGain = 3;

    /// <summary>
    /// The share of a source's information that the other components do not absorb; see <see cref="Absorption"/>.
    /// </summary>
    private readonly double retained;
    private readonly LatentState estimate;
    private readonly SourceLayer layer;
    private readonly Snapshot snapshot;
    private readonly SourceScan scan;
    private readonly FootprintLibrary footprints;
    private readonly AmplitudePosterior amplitudes;
    private readonly double[] expected;
    private readonly HashSet<int> visible;
    private readonly Dictionary<int, (int Cell, double Amplitude, int Slot)> on;

    public SourceSearch(Workbench bench, ArrayBag bag, LatentState estimate, SourceLayer layer, Snapshot snapshot)
    {
        retained = 1 - bag[Absorption.Name(layer)];
        (this.estimate, this.layer, this.snapshot) = (estimate, layer, snapshot);
        (scan, footprints, expected) = (bench.Scan(layer, snapshot), bench.Footprints(layer), bench.Photons.Gather(snapshot));
        amplitudes = new AmplitudePosterior(bench.Photons.Counts, layer.Family.Shape);
        visible = [.. scan.VisibleCells];
        on = layer.Cells.Select((cell, slot) => (cell, Math.Exp(estimate.Position[layer.AmplitudeName][slot]), slot))
            .ToDictionary(source => source.cell);
    }

    /// <summary>The number of sources that were switched on or off.</summary>
    public int Switched { get; private set; }

    /// <summary>The detection probability of each source that is on, by its cell.</summary>
    public Dictionary<int, double> Probabilities { get; } = [];

    /// <summary>
    /// The first sources, before any field is fitted: only peaks that tower over their
    /// surroundings. Left off, such a source would be
    /// absorbed by the other components beyond recovery.
    /// </summary>
    public LatentState Seed()
    {
        var family = layer.Family;
        var brightness = scan.Slopes(snapshot)
            .Zip(family.PhotonsPerAmplitude, (slope, photons) => photons > 0 ? 1 + slope / photons : 0);
        var gains = scan.Gains(snapshot);
        foreach (var cell in family.HasFixedPositions
            ? layer.Cells.Where(visible.Contains)
            : Peaks(brightness, cell => gains[cell] > 50))
        {
            var level = LevelAround(cell, brightness);
            var excess = (brightness[cell] - level) * family.PhotonsPerAmplitude[cell] / scan.Fisher[cell];
            if (family.HasFixedPositions
                || (brightness[cell] > 1.3 * level && scan.Information(cell, excess / level) * level > 50))
            {
                on[cell] = (cell, Math.Max(excess, scan.Limit(cell)), -1);
            }
        }

        return estimate.WithSources(layer, on.Values, layer.Eta);
    }

    /// <summary>Judges the sources that are on, moves them to better cells, and tries the peaks of the residuals.</summary>
    /// <param name="change">Whether to act on the verdicts, or only to record the probabilities.</param>
    /// <param name="lenient">
    /// Whether a source stays on unless its photons are gone. While the spectra are still too rough, the other components could
    /// absorb a real one, and would then keep the roughness that it takes.
    /// </param>
    public LatentState Update(bool change = true, bool lenient = false)
    {
        var profiles = Posterior.Evaluate(layer.LogProfiles, estimate.Position).Exp();
        var bins = layer.Family.Profiles.Size;
        change &= !layer.Family.HasFixedPositions;
        foreach (var source in on.Values.Where(source => visible.Contains(source.Cell))
            .OrderBy(source => source.Amplitude).ToArray())
        {
            var profile = profiles.Values.Slice(source.Slot * bins, bins).ToArray();
            Shine(source.Cell, profile, -source.Amplitude);
            on.Remove(source.Cell);
            var (cell, amplitude, odds) = Judge(source.Cell, profile, lenient ? 1 : retained, 1);
            if (!change || odds > OddsToStay)
            {
                Place(change && cell != source.Cell ? (cell, amplitude, source.Slot) : source, profile, odds);
            }
            else
            {
                Switched++;
            }
        }

        if (!change)
        {
            return estimate;
        }

        var (gains, meanProfile) = (scan.Gains(snapshot), layer.Family.MeanProfile.ToArray());
        var peaks = Peaks(gains, cell => gains[cell] > SmallestGain * retained && !on.ContainsKey(cell));
        footprints.Prepare(peaks);
        foreach (var peak in peaks.Where(peak => !on.ContainsKey(peak)))
        {
            var (cell, amplitude, odds) = Judge(peak, meanProfile, 1 / retained, 1 / retained);
            if (odds > OddsToStart && amplitude > retained * scan.Limit(cell, 2))
            {
                Place((cell, amplitude, -1), meanProfile, odds);
                Switched++;
            }
        }

        var detected = scan.Detected(
            on.Values.Select(source => source.Cell), on.Values.Select(source => source.Amplitude), SourceScan.Clear);
        return estimate.WithSources(layer, on.Values,
            SourceDensity.Learn(layer, scan, [detected], SourceScan.Clear, other => snapshot.Fluxes[other.Name], snapshot.Model));
    }

    /// <summary>
    /// Adds dark sources wherever a sampler might want one: around those that are on, and where the residuals are highest. Their
    /// number is held to a small part of the work of a gradient.
    /// </summary>
    public LatentState WithCandidates(int effort)
    {
        if (layer.Family.HasFixedPositions || scan.VisibleCells.Length == 0)
        {
            return estimate;
        }

        var gains = scan.Gains(snapshot);
        int[] ranked = [.. scan.VisibleCells.OrderByDescending(cell => gains[cell])];
        var byModes = Math.Max(layer.Component.Domain.Size / 8, 8192) / layer.Family.Profiles.Size;
        var byTaps = 10_000_000 / Math.Max(footprints[ranked[0]].Cost, 1);
        var count = effort * Math.Clamp(Math.Min(byModes, byTaps), 16, 2500);
        foreach (var cell in on.Keys.SelectMany(scan.Surroundings).Where(visible.Contains).Concat(ranked.Take(count)).ToArray())
        {
            on.TryAdd(cell, (cell, layer.Eta[cell], -1));
        }

        return estimate.WithSources(layer, on.Values, layer.Eta);
    }

    private int[] Peaks(Field values, Func<int, bool> eligible) =>
    [
        .. scan.VisibleCells.Where(cell => eligible(cell)
            && layer.Family.Sky.Neighbours(cell).All(other => values[other] <= values[cell] || on.ContainsKey(other)))
            .OrderByDescending(cell => values[cell]),
    ];

    /// <summary>The lowest median of the rings around a peak, out to where the PSF ends.</summary>
    private double LevelAround(int cell, Field brightness)
    {
        var level = brightness[cell];
        foreach (var ring in scan.Rings(cell).Take(2 + (int)Math.Sqrt(scan.PsfCells)))
        {
            var values = ring.Where(visible.Contains).Select(other => brightness[other]).Order().ToArray();
            level = values.Length > 0 ? Math.Min(level, values[values.Length / 2]) : level;
        }

        return Math.Max(level, 1e-3);
    }

    /// <summary>The best free cell at or beside one, the best amplitude there, and the pooled odds.</summary>
    /// <remarks>
    /// The likelihood is weight · ℓ(A / stretch). Components that were fitted with the
    /// source leave a hole that overstates it. Those
    /// fitted without it have filled in, which leaves the slope of its likelihood right but the curvature too high.
    /// </remarks>
    private (int Cell, double Amplitude, double Odds) Judge(int centre, double[] profile, double weight, double stretch)
    {
        (int Cell, double Amplitude, double LogOdds) Try(int cell)
        {
            var template = new double[footprints[cell].Photons.Length];
            amplitudes.Load(
                footprints[cell], template, footprints[cell].Predict(profile, template), expected, 0, layer.Eta[cell]);
            var logOdds = amplitudes.LogOdds(scan.Limit(cell), weight, stretch);
            return (cell, amplitudes.Best, logOdds < 700 ? logOdds : 700 + amplitudes.LogLikelihood(amplitudes.Best));
        }

        var own = Try(centre);
        var worthPooling = own.LogOdds > Math.Log(OddsToStay / 20) && !layer.Family.HasFixedPositions;
        var rivals = worthPooling
            ? layer.Family.Sky.Neighbours(centre).Where(cell => visible.Contains(cell) && !on.ContainsKey(cell))
            : [];
        var all = rivals.Select(Try).Prepend(own).ToArray();
        var best = all.MaxBy(trial => trial.LogOdds);
        return (best.Cell, Math.Max(best.Amplitude, layer.Eta[best.Cell]),
            all.Sum(trial => Math.Exp(Math.Min(trial.LogOdds, 700))));
    }

    private void Place((int Cell, double Amplitude, int Slot) source, double[] profile, double odds)
    {
        on[source.Cell] = source;
        Probabilities[source.Cell] = odds / (1 + odds);
        Shine(source.Cell, profile, source.Amplitude);
    }

    private void Shine(int cell, double[] profile, double amplitude)
    {
        var template = new double[footprints[cell].Photons.Length];
        footprints[cell].Predict(profile, template);
        foreach (var (photon, counts) in footprints[cell].Photons.Zip(template))
        {
            expected[photon] = Math.Max(expected[photon] + amplitude * counts, 1e-12 * expected[photon]);
        }
    }
}
