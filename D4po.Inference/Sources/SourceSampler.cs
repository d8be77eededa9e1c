using System.Numerics.Tensors;
using MathNet.Numerics;

namespace D4po.Inference;

/// <summary>
/// Metropolis moves for the amplitudes of one component's sources, given everything else. Each source can jump between off and
/// on; neighbours can trade flux or change places. A move costs only as much as there are photons near it.
/// </summary>
internal sealed class SourceSampler
{
    /// <summary>The share of the bright pairs that each sweep tries.</summary>
    private const double PairRate = 0.5;

    /// <summary>The share of those tries that swap places rather than trade flux.</summary>
    private const double SwapRate = 0.3;

    private readonly LatentSources part;
    private readonly double[] photonCounts;
    private readonly Footprint[] footprints;
    private readonly double[] limits;
    private readonly (int First, int Second)[] pairs;
    private readonly AmplitudePosterior posterior;
    private readonly double[] change;
    private readonly double[] template;

    // The photons that a move of a pair touches: which they are, their counts, and the factor on what they expect.
    private readonly int[] touched;
    private readonly double[] touchedCounts;
    private readonly double[] factors;

    public SourceSampler(FootprintLibrary library, PhotonList photons, LatentSources part, SourceScan scan)
    {
        (this.part, photonCounts) = (part, photons.Counts);
        footprints = Array.ConvertAll(part.Cells, cell => library[cell]);
        limits = Array.ConvertAll(part.Cells, cell => scan.Limit(cell));
        posterior = new AmplitudePosterior(photonCounts, part.Family.Shape);
        change = new double[photonCounts.Length];
        template = new double[footprints.Select(footprint => footprint.Photons.Length).DefaultIfEmpty().Max()];
        var most = 2 * template.Length;
        (touched, touchedCounts, factors) = (new int[most], new double[most], new double[most]);
        pairs = [.. part.Cells.SelectMany((cell, slot) => part.Family.Sky.Neighbours(cell)
            .Select(other => (slot, Other: Array.BinarySearch(part.Cells, other))).Where(pair => pair.Other > slot))];
    }

    /// <summary>Moves every source once, changing the position and the photon list's expected counts in place.</summary>
    public void Sweep(Field position, double[] expected, RandomSource random)
    {
        using var workspace = new Workspace();
        var profiles = Kernels.Exp(
            LatentPosterior.Linearize(part.LogProfiles, position, workspace).Value, workspace.Borrow(part.LogProfiles.Target));
        var logAmplitudes = position[part.AmplitudeName];
        for (var slot = 0; slot < footprints.Length; slot++)
        {
            Redraw(slot, logAmplitudes, Profile(profiles, slot), expected, random);
        }

        // Both kinds of move keep a pair's summed amplitude, so choosing pairs by that sum keeps detailed balance.
        var key = random.Spawn();
        foreach (var (index, (first, second)) in pairs.Index())
        {
            var isBright = Math.Exp(logAmplitudes[first]) + Math.Exp(logAmplitudes[second]) > limits[first] + limits[second];
            if (isBright && key.Fork(index) is var own && own.NextUniform() < PairRate)
            {
                if (own.NextUniform() < SwapRate)
                {
                    Swap(first, second, position, profiles, expected, own);
                }
                else
                {
                    Trade(first, second, logAmplitudes, profiles, expected, own);
                }
            }
        }
    }

    private static void Exchange(Span<double> first, Span<double> second)
    {
        for (var index = 0; index < first.Length; index++)
        {
            (first[index], second[index]) = (second[index], first[index]);
        }
    }

    private Span<double> Profile(Field profiles, int slot) =>
        profiles.Values.Slice(slot * part.Family.Profiles.Size, part.Family.Profiles.Size);

    /// <summary>One source draws a new amplitude, unless none of its photons could be observed.</summary>
    private void Redraw(int slot, Field logAmplitudes, ReadOnlySpan<double> profile, double[] expected, RandomSource random)
    {
        var footprint = footprints[slot];
        var counts = template.AsSpan(0, footprint.Photons.Length);
        var total = footprint.Predict(profile, counts);
        if (total > 0)
        {
            var before = logAmplitudes[slot];
            posterior.Load(footprint, counts, total, expected, Math.Exp(before), part.SlotEta[slot]);
            logAmplitudes[slot] = posterior.Sample(before, random);
            footprint.Shine(counts, Math.Exp(logAmplitudes[slot]) - Math.Exp(before), expected);
        }
    }

    /// <summary>Two sources change places, profiles and all.</summary>
    private void Swap(int first, int second, Field position, Field profiles, double[] expected, RandomSource random)
    {
        var a = position[part.AmplitudeName];
        var difference = new double[part.Family.Profiles.Size];
        TensorPrimitives.Multiply(Profile(profiles, first), -Math.Exp(a[first]), difference);
        TensorPrimitives.MultiplyAdd(Profile(profiles, second), Math.Exp(a[second]), difference, difference);
        var total = Propose(first, difference, 1) + Propose(second, difference, -1);
        var priorGain = (part.SlotEta[first] - part.SlotEta[second]) * (Math.Exp(-a[first]) - Math.Exp(-a[second]));
        if (Decide(first, second, priorGain - total, expected, random))
        {
            (a[first], a[second]) = (a[second], a[first]);
            Exchange(part.ModesOf(position, first), part.ModesOf(position, second));
            Exchange(Profile(profiles, first), Profile(profiles, second));
        }
    }

    /// <summary>Shares the summed amplitude anew: by a small step, or afresh, with one of the two off or both on.</summary>
    private void Trade(int first, int second, Field a, Field profiles, double[] expected, RandomSource random)
    {
        var (x, y) = (Math.Exp(a[first]), Math.Exp(a[second]));
        var (sum, local) = (x + y, random.NextUniform() < 0.5);
        double newX, newY;
        if (local)
        {
            var step = random.NextNormal() * Math.Sqrt(limits[first] * sum) * Math.Exp(-4 * random.NextUniform());
            (newX, newY) = (x + step, y - step);
        }
        else
        {
            var slot = random.NextUniform() < 0.5 ? first : second;
            var piece = random.NextUniform() < 0.5
                ? sum * random.NextUniform()
                : part.SlotEta[slot] / random.NextGamma(part.Family.Shape);
            (newX, newY) = slot == first ? (piece, sum - piece) : (sum - piece, piece);
        }

        if (!(newX > 0 && newY > 0))
        {
            return;
        }

        double LogWeight(double u, double v)
        {
            var (ofU, ofV) = (LogPrior(u, part.SlotEta[first]), LogPrior(v, part.SlotEta[second]));
            return ofU + ofV - (local ? 0 : Math.Log(2 / sum + Math.Exp(ofU) + Math.Exp(ofV)));
        }

        var total = Propose(first, Profile(profiles, first), newX - x) + Propose(second, Profile(profiles, second), newY - y);
        if (Decide(first, second, LogWeight(newX, newY) - LogWeight(x, y) - total, expected, random))
        {
            (a[first], a[second]) = (Math.Log(newX), Math.Log(newY));
        }
    }

    /// <summary>The normalised inverse-gamma density of an amplitude.</summary>
    private double LogPrior(double amplitude, double eta)
    {
        var shape = part.Family.Shape;
        return shape * Math.Log(eta / amplitude) - eta / amplitude - Math.Log(amplitude) - SpecialFunctions.GammaLn(shape);
    }

    /// <summary>
    /// Notes how a change of one slot's flux would change the photons' expected counts, and returns the change of all counts.
    /// </summary>
    private double Propose(int slot, ReadOnlySpan<double> profile, double amplitude)
    {
        var photons = footprints[slot].Photons;
        var total = footprints[slot].Predict(profile, template.AsSpan(0, photons.Length));
        for (var place = 0; place < photons.Length; place++)
        {
            change[photons[place]] += amplitude * template[place];
        }

        return amplitude * total;
    }

    /// <summary>
    /// Accepts or rejects the noted change, given the part of the log ratio that does not come from the photons.
    /// </summary>
    private bool Decide(int first, int second, double logRatio, double[] expected, RandomSource random)
    {
        var (count, share) = (0, footprints[first].Share);
        foreach (var slot in (ReadOnlySpan<int>)[first, second])
        {
            var start = count;
            foreach (var photon in footprints[slot].Photons)
            {
                if (change[photon] != 0)
                {
                    (touched[count], touchedCounts[count]) = (photon, photonCounts[photon]);
                    factors[count++] = double.MaxNative(1 + change[photon] / expected[photon], 1e-12);
                    change[photon] = 0;
                }
            }

            // Only within one footprint is the order of the photons the same for any number of ranks.
            logRatio += share?.SumOfLogs(touchedCounts.AsSpan(start..count), factors.AsSpan(start..count)) ?? 0;
        }

        logRatio += share is null ? Kernels.SumOfLogs(factors.AsSpan(0, count), touchedCounts) : 0;
        var accepted = Math.Log(random.NextUniform()) < logRatio;
        for (var place = 0; accepted && place < count; place++)
        {
            expected[touched[place]] *= factors[place];
        }

        return accepted;
    }
}
