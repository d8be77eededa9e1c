using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace D4po.Inference;

/// <summary>The expected counts of the bins that hold photons, and a proposed change to them.</summary>
internal sealed class Ledger(double[] counts)
{
    private readonly double[] changes = new double[counts.Length];
    private int[] touched = [];
    private double[] amounts = [], ratios = [], weights = [];
    private int count;
    private double totalChange, weighedChange;

    public double[] Expected { get; } = new double[counts.Length];

    /// <summary>The expected counts of all observed bins.</summary>
    public double Total { get; set; }

    /// <summary>Adds an imprint, times an amplitude and a profile, to the proposed change.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Propose(Imprint imprint, double amplitude, ReadOnlySpan<double> profile)
    {
        var taps = imprint.Taps;
        MakeRoom(count + taps.Length);
        var (list, change, length) = (touched, changes, count);
        foreach (ref readonly var tap in taps)
        {
            var before = change[tap.Photon];
            list[length] = tap.Photon;
            length += BitConverter.DoubleToInt64Bits(before) == 0 ? 1 : 0;
            change[tap.Photon] = before + amplitude * profile[tap.Bin] * tap.Weight;
        }

        count = length;
        totalChange += amplitude * Kernels.Dot(profile, imprint.Totals);
    }

    /// <summary>
    /// Closes the proposal, and returns the log-likelihood that it would gain. <see cref="Accept"/> may follow.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Weigh(out int closed)
    {
        var (list, change, expected, amount, ratio, weight) = (touched, changes, Expected, amounts, ratios, weights);
        for (var (index, length) = (0, count); index < length; index++)
        {
            var photon = list[index];
            (amount[index], ratio[index], weight[index]) = (change[photon], expected[photon], counts[photon]);
            change[photon] = 0;
        }

        (closed, weighedChange, count, totalChange) = (count, totalChange, 0, 0);
        return Gain(closed);
    }

    /// <summary><see cref="Propose"/> and <see cref="Weigh"/> in one pass, for an imprint that has no photon twice.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double WeighAlone(Imprint imprint, double amplitude, ReadOnlySpan<double> profile, out int closed)
    {
        var taps = imprint.Taps;
        MakeRoom(closed = taps.Length);
        var (list, expected, amount, ratio, weight) = (touched, Expected, amounts, ratios, weights);
        for (var index = 0; index < taps.Length; index++)
        {
            var (photon, bin, share) = taps[index];
            (list[index], amount[index]) = (photon, amplitude * profile[bin] * share);
            (ratio[index], weight[index]) = (expected[photon], counts[photon]);
        }

        weighedChange = amplitude * Kernels.Dot(profile, imprint.Totals);
        return Gain(closed);
    }

    /// <summary>Makes the change that was last weighed.</summary>
    public void Accept(int closed)
    {
        Total += weighedChange;
        for (var index = 0; index < closed; index++)
        {
            // Only a change that was never tested can take all of a bin's counts away.
            ref var expected = ref Expected[touched[index]];
            expected = double.MaxNative(expected + amounts[index], 1e-6 * expected);
        }
    }

    /// <summary>From the amounts, with what was expected before in the place of the ratios.</summary>
    private double Gain(int length)
    {
        var factors = ratios.AsSpan(0, length);
        TensorPrimitives.Divide(amounts.AsSpan(0, length), factors, factors);
        TensorPrimitives.Add(factors, 1, factors);
        return Kernels.SumOfLogs(factors, weights) - weighedChange;
    }

    private void MakeRoom(int length)
    {
        if (length >= touched.Length)
        {
            Array.Resize(ref touched, 2 * length + 1);
            (amounts, ratios, weights) = (new double[touched.Length], new double[touched.Length], new double[touched.Length]);
        }
    }
}
