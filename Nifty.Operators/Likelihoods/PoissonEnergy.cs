using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Nifty.Operators;

/// <summary>
/// Σ λ − d + d ln(d / λ). Every pass but the logarithms is one vector sweep; those are taken only where there are counts.
/// </summary>
internal sealed class PoissonEnergy : Energy
{
    /// <summary>An expectation below this counts as zero, since its reciprocal could overflow.</summary>
    private const double Smallest = 1e-300;

    private readonly Field counts;
    private readonly int[] hits;
    private readonly double[] hitCounts;

    public PoissonEnergy(Field data) : base(data.Domain)
    {
        counts = Observations.Checked(data, count => count >= 0, "Counts must be finite and not negative");
        hits = BinsWithCounts(data.Values);
        hitCounts = Array.ConvertAll(hits, index => data[index]);
    }

    private interface ITerm
    {
        static abstract Vector<double> Of(Vector<double> expected, Vector<double> count);
    }

    public override Operator FlatCoordinates => new SquareRoot(counts);

    internal Field Counts => counts;

    /// <summary>The bins with counts, rising.</summary>
    internal int[] Hits => hits;

    internal override Energy? Shortcut(Operator model) => SparsePoissonEnergy.TryCompose(this, model);

    protected override EnergyExpansion Evaluate(Field position, Workspace workspace)
    {
        // The hits of a block are picked while it is in the cache.
        var value = Workers.Sum(position.Size, (first, end) =>
            SumEmptyBins(position, first, end) + SumHits(position.Values, HitsBefore(first), HitsBefore(end)));
        return new(
            value,
            gradient => Kernels.Apply(position, counts, gradient, Sweep<Slope>),
            () => new DiagonalOperator(Kernels.Apply(position, counts, workspace.Borrow(Domain), Sweep<Fisher>)));
    }

    private static int[] BinsWithCounts(ReadOnlySpan<double> counts)
    {
        var found = 0;
        foreach (var count in counts)
        {
            found += count > 0 ? 1 : 0;
        }

        var bins = new int[found];
        for (int bin = 0, next = 0; next < found; bin++)
        {
            bins[next] = bin;
            next += counts[bin] > 0 ? 1 : 0;
        }

        return bins;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Sweep<T>(ReadOnlySpan<double> expected, ReadOnlySpan<double> count, Span<double> result) where T : ITerm
    {
        var x = MemoryMarshal.Cast<double, Vector<double>>(expected);
        var d = MemoryMarshal.Cast<double, Vector<double>>(count);
        var y = MemoryMarshal.Cast<double, Vector<double>>(result);
        for (var index = 0; index < y.Length; index++)
        {
            y[index] = T.Of(x[index], d[index]);
        }

        for (var index = y.Length * Vector<double>.Count; index < result.Length; index++)
        {
            result[index] = T.Of(new(expected[index]), new(count[index]))[0];
        }
    }

    /// <summary>
    /// The value where the bin is observed and expects something, else zero. A NaN count fails every comparison.
    /// </summary>
    private static Vector<double> WhereLive(Vector<double> expected, Vector<double> count, Vector<double> value) =>
        Vector.ConditionalSelect(
            Vector.GreaterThan(expected, new Vector<double>(Smallest)) & Vector.GreaterThanOrEqual(count, default),
            value,
            default);

    private int HitsBefore(int bin) => hits.AsSpan().BinarySearch(bin) is var place && place >= 0 ? place : ~place;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double SumEmptyBins(Field expected, int first, int end)
    {
        var means = MemoryMarshal.Cast<double, Vector<double>>(expected.Values[first..end]);
        var data = MemoryMarshal.Cast<double, Vector<double>>(counts.Values[first..end]);
        var sums = Vector<double>.Zero;
        for (var index = 0; index < means.Length; index++)
        {
            sums += Empty(means[index], data[index]);
        }

        var sum = Vector.Sum(sums);
        for (var bin = first + means.Length * Vector<double>.Count; bin < end; bin++)
        {
            sum += Empty(new(expected[bin]), new(counts[bin]))[0];
        }

        return sum;

        static Vector<double> Empty(Vector<double> mean, Vector<double> count) =>
            Vector.ConditionalSelect(Vector.AndNot(Vector.Equals(count, default), Vector.LessThan(mean, default)), mean, default);
    }

    /// <summary>As d (r − 1 − ln r) with r = λ / d, in which the rounding of r cancels however large d is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization), SkipLocalsInit]
    private double SumHits(ReadOnlySpan<double> expected, int first, int end)
    {
        var (sums, lanes) = (Vector512<double>.Zero, Vector512<double>.Count);
        Span<double> means = stackalloc double[Kernels.RunLength], data = stackalloc double[Kernels.RunLength];
        for (var start = first; start < end; start += means.Length)
        {
            var bins = hits.AsSpan(start, Math.Min(means.Length, end - start));
            for (var hit = 0; hit < bins.Length; hit++)
            {
                means[hit] = expected[bins[hit]];
            }

            // A bin that expects its one count adds nothing, and so can fill the last vector.
            hitCounts.AsSpan(start, bins.Length).CopyTo(data);
            for (var spare = bins.Length; spare % lanes != 0; spare++)
            {
                means[spare] = data[spare] = 1;
            }

            for (var hit = 0; hit < bins.Length; hit += lanes)
            {
                var count = Vector512.Create<double>(data[hit..]);
                var ratio =
                    Vector512.Clamp(Vector512.Create<double>(means[hit..]) / count, default, Vector512.Create(double.MaxValue));
                sums += count * (ratio - Vector512<double>.One - VectorLog.Of(ratio));
            }
        }

        return Vector512.Sum(sums);
    }

    private readonly struct Slope : ITerm
    {
        public static Vector<double> Of(Vector<double> expected, Vector<double> count) =>
            WhereLive(expected, count, Vector<double>.One - count / expected);
    }

    private readonly struct Fisher : ITerm
    {
        public static Vector<double> Of(Vector<double> expected, Vector<double> count) =>
            WhereLive(expected, count, Vector<double>.One / expected);
    }

    private readonly struct Coordinate : ITerm
    {
        public static Vector<double> Of(Vector<double> expected, Vector<double> count) =>
            WhereLive(expected, count, 2 * Vector.SquareRoot(expected));
    }

    private readonly struct CoordinateSlope : ITerm
    {
        public static Vector<double> Of(Vector<double> root, Vector<double> count) =>
            WhereLive(root, count, new Vector<double>(2) / root);
    }

    private sealed class SquareRoot(Field counts) : Operator(counts.Domain, counts.Domain)
    {
        public override string Name => "PoissonCoordinates";

        protected override Linearization Evaluate(Field input, Workspace workspace)
        {
            var value = Kernels.Apply(input, counts, workspace.Borrow(Target), Sweep<Coordinate>);
            return new(
                value, new DiagonalOperator(Kernels.Apply(value, counts, workspace.Borrow(Target), Sweep<CoordinateSlope>)));
        }
    }
}
