using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace D4po.Inference;

/// <summary>
/// The posterior of one source's amplitude A, given everything else: the inverse-gamma prior times exp ℓ(A), ℓ = Σ d ln(1 + A r)
/// − A T, where r is the source's counts over the rest's. It has an "off" peak at η and may have an "on" peak, which is why it is
/// integrated on a grid rather than maximised. One instance serves one source after another.
/// </summary>
internal sealed class AmplitudePosterior(double[] photonCounts, double shape)
{
    /// <summary>Larger log odds would overflow when exponentiated.</summary>
    public const double LargestLogOdds = 700;

    private const int CoarseCells = 10;
    private const int FineCells = 20;

    private readonly double[] masses = new double[CoarseCells + FineCells];
    private double[] counts = [];
    private double[] ratios = [];
    private double[] scratch = [];
    private int length;
    private double total;
    private double eta;

    // ℓ(A) ≈ photons · ln(floor + A) − A T agrees with ℓ in slope and curvature at its peak.
    private double photons;
    private double floor;

    // The grid in ln A is coarse from the bottom to the knee, and fine from there to the top.
    private double bottom;
    private double knee;
    private double top;

    /// <summary>The amplitude of highest likelihood.</summary>
    public double Best { get; private set; }

    /// <summary>Takes up a source.</summary>
    /// <param name="template">The counts that unit amplitude brings to the footprint's photons.</param>
    /// <param name="expected">The expected counts of the photon list, with this source at <paramref name="amplitude"/>.</param>
    /// <param name="scale">The prior's η in this cell.</param>
    public void Load(Footprint footprint, ReadOnlySpan<double> template, double templateTotal, double[] expected,
        double amplitude, double scale)
    {
        (length, total, eta) = (footprint.Photons.Length, templateTotal, scale);
        if (length > counts.Length)
        {
            (counts, ratios, scratch) = (new double[2 * length], new double[2 * length], new double[2 * length]);
        }

        for (var place = 0; place < length; place++)
        {
            var photon = footprint.Photons[place];
            counts[place] = photonCounts[photon];
            var rest = double.MaxNative(expected[photon] - amplitude * template[place], 1e-12 * expected[photon]);
            ratios[place] = double.MaxNative(template[place], 0) / rest;
        }

        if (footprint.Share is { } share)
        {
            (counts, ratios) = share.Join(counts.AsSpan(0, length), ratios.AsSpan(0, length));
            (length, scratch) = (counts.Length, new double[counts.Length]);
        }

        FindPeak();
        var width = Math.Sqrt(photons + 1) / total;
        top = Math.Log(Best + 7 * width + 10 / total + 3 * Math.Sqrt(eta / total));
        knee = Math.Log(Math.Max(Best - 6 * width, 0.1 * width));
        bottom = Math.Min(Math.Log(eta) - 4, knee - 1);
    }

    public double LogLikelihood(double amplitude)
    {
        var terms = scratch.AsSpan(0, length);
        TensorPrimitives.Multiply(ratios.AsSpan(0, length), amplitude, terms);
        TensorPrimitives.Add(terms, 1, terms);
        return Kernels.SumOfLogs(terms, counts) - amplitude * total;
    }

    /// <summary>
    /// The log odds that the amplitude exceeds a limit, by quadrature of the exact posterior on a grid twice as fine.
    /// </summary>
    /// <param name="weight">With <paramref name="stretch"/>, replaces ℓ(A) by weight · ℓ(A / stretch).</param>
    public double LogOdds(double limit, double weight = 1, double stretch = 1)
    {
        var (on, off) = (double.NegativeInfinity, double.NegativeInfinity);
        for (var half = 0.25; half < masses.Length; half += 0.5)
        {
            var a = At(half);
            var amplitude = Math.Exp(a);
            var logMass = LogPrior(a + Math.Log(stretch)) + (amplitude * total > 1e-3 ? weight * LogLikelihood(amplitude) : 0)
                + Math.Log(Width((int)half));
            ref var side = ref amplitude * stretch > limit ? ref on : ref off;
            side = Math.Max(side, logMass) + Math.Log(1 + Math.Exp(-Math.Abs(side - logMass)));
        }

        return Math.Clamp(on - off, -LargestLogOdds, LargestLogOdds);
    }

    /// <summary>A Metropolis-Hastings step for ln A, proposing from the approximate posterior on the grid.</summary>
    public double Sample(double current, RandomSource random)
    {
        Span<double> amplitudes = stackalloc double[masses.Length], logs = stackalloc double[masses.Length];
        for (var cell = 0; cell < masses.Length; cell++)
        {
            masses[cell] = At(cell + 0.5);
        }

        Kernels.Exp(masses, amplitudes);
        TensorPrimitives.Add(amplitudes, floor, logs);
        TensorPrimitives.Log(logs, logs);
        for (var cell = 0; cell < masses.Length; cell++)
        {
            masses[cell] = -shape * masses[cell] - eta / amplitudes[cell] + photons * logs[cell] - amplitudes[cell] * total;
        }

        TensorPrimitives.Subtract(masses, TensorPrimitives.Max<double>(masses), masses);
        Kernels.Exp(masses, masses);
        var sum = 0.0;
        for (var cell = 0; cell < masses.Length; cell++)
        {
            // The floor lets a source leave any place that the approximation deems impossible.
            masses[cell] = (masses[cell] + 1e-6) * Width(cell);
            sum += masses[cell];
        }

        var (chosen, remaining) = (0, random.NextUniform() * sum);
        while (chosen < masses.Length - 1 && (remaining -= masses[chosen]) > 0)
        {
            chosen++;
        }

        var proposed = At(chosen + random.NextUniform());
        return Math.Log(random.NextUniform()) < LogWeight(proposed) - LogWeight(current) ? proposed : current;
    }

    private double LogPrior(double a) => -shape * a - eta * Math.Exp(-a);

    /// <summary>The log of the exact density over the proposal's.</summary>
    private double LogWeight(double a)
    {
        var cell = a < knee ? (int)Math.Floor((a - bottom) / Width(0)) : CoarseCells + (int)((a - knee) / Width(CoarseCells));
        var density = cell >= 0 && cell < masses.Length ? masses[cell] / Width(cell) : 1e-6;
        var amplitude = Math.Exp(a);
        return LogPrior(a) + (amplitude * total > 1e-4 ? LogLikelihood(amplitude) : 0) - Math.Log(density);
    }

    private double Width(int cell) => cell < CoarseCells ? (knee - bottom) / CoarseCells : (top - knee) / FineCells;

    private double At(double cell) =>
        cell < CoarseCells ? bottom + cell * Width(0) : knee + (cell - CoarseCells) * Width(CoarseCells);

    /// <summary>The slope of Σ d ln(1 + A r), and the size of its curvature.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double Slope, double Curvature) Derivatives(double amplitude)
    {
        var r = MemoryMarshal.Cast<double, Vector<double>>(ratios.AsSpan(0, length));
        var d = MemoryMarshal.Cast<double, Vector<double>>(counts.AsSpan(0, length));
        Vector<double> slopes = default, curvatures = default;
        for (var index = 0; index < r.Length; index++)
        {
            var share = r[index] / (Vector<double>.One + amplitude * r[index]);
            slopes += d[index] * share;
            curvatures += d[index] * share * share;
        }

        var (slope, curvature) = (Vector.Sum(slopes), Vector.Sum(curvatures));
        for (var index = r.Length * Vector<double>.Count; index < length; index++)
        {
            var share = ratios[index] / (1 + amplitude * ratios[index]);
            (slope, curvature) = (slope + counts[index] * share, curvature + counts[index] * share * share);
        }

        return (slope, curvature);
    }

    /// <summary>
    /// Jumps to the peak of the approximation until it stays put. It starts from zero, so the proposal cannot depend on the
    /// current amplitude.
    /// </summary>
    private void FindPeak()
    {
        (Best, photons, floor) = (0, 0, 1);
        for (var iteration = 0; iteration < 30; iteration++)
        {
            var (slope, curvature) = Derivatives(Best);
            if (!(curvature > 0 && double.IsFinite(curvature)))
            {
                return;
            }

            (photons, floor) = (slope * slope / curvature, Math.Max(slope / curvature - Best, 0));
            var next = Math.Max(0, photons / total - floor);
            var settled = next == 0 || (iteration > 0 && Math.Abs(next - Best) < 0.1 * Math.Sqrt(photons) / total);
            Best = next;
            if (settled)
            {
                return;
            }
        }
    }
}
