using System.Collections;
using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace D4po.Inference;

/// <summary>
/// The observed counts that unit flux in each cell and bin brings, and how they change with the PSF: near an edge or a mask, a
/// wider PSF loses more.
/// </summary>
internal sealed class Sensitivity
{
    /// <summary>The corrections from which the changes are interpolated, in widths of the PSF.</summary>
    private const double TrialStretch = 0.1, TrialBlur = 0.5, TrialShift = 0.2;

    /// <summary>A blur may be large, so it is interpolated between this many multiples of its trial.</summary>
    private const int BlurNodes = 12;

    /// <summary>
    /// A trial that changes the counts by less than this share, as it does away from all edges, is not followed.
    /// </summary>
    private const double Negligible = 2e-5;

    private readonly SkyCube cube;
    private readonly float[] core;
    private readonly (Func<PsfCorrection, double> Amount, Lazy<Change> Change)[] changes;

    /// <param name="through">The counts that are observed per flux, if the PSF is the given stamp's transform.</param>
    public Sensitivity(SkyCube cube, int coreRadius, double psfWidth, Func<Func<Stamp, Stamp>, Workspace, Field> through)
    {
        this.cube = cube;
        float[] Map(Func<Stamp, Stamp> transform)
        {
            using var workspace = new Workspace();
            return ByCell(through(transform, workspace));
        }

        var whole = new Lazy<float[]>(() => Map(stamp => stamp));

        // Each stamp keeps its sum, since the share that it holds is counted apart.
        float[] Through(Func<Stamp, Stamp> transform) => Map(stamp => transform(stamp).WithTotal(stamp.Total));
        core = Through(stamp => new(coreRadius, stamp.Cropped(coreRadius)));
        Lazy<Change> ChangeBy(PsfCorrection by) => new(() =>
        {
            var change = Through(stamp => by.Apply(stamp, by.Widened(stamp.Radius)));
            TensorPrimitives.Subtract(change, whole.Value, change);
            var matters = new BitArray(cube.Cells);
            for (var index = 0; index < cube.Domain.Size; index++)
            {
                if (Math.Abs(change[index]) > Negligible * core[index])
                {
                    matters[index / cube.Bins] = true;
                }
            }

            return new(change, matters);
        });
        var (variance, shift) = (Math.Pow(TrialBlur * psfWidth, 2), TrialShift * psfWidth);
        changes =
        [
            (by => by.LogStretch / TrialStretch, ChangeBy(new() { LogStretch = TrialStretch })),
            (by => by.ShiftX / shift, ChangeBy(new() { ShiftX = shift })),
            (by => by.ShiftY / shift, ChangeBy(new() { ShiftY = shift })),
            .. Enumerable.Range(1, BlurNodes).Select(node => (
                (Func<PsfCorrection, double>)(by => Tent(by.Variance / variance, node)),
                ChangeBy(new() { Xx = node * node * variance, Yy = node * node * variance }))),
        ];
    }

    /// <summary>The counts that a profile in a cell would bring if all its photons were in the PSF's core.</summary>
    public double ThroughCore(int cell, ReadOnlySpan<double> profile)
    {
        var sum = 0.0;
        for (var bin = 0; bin < profile.Length; bin++)
        {
            sum += profile[bin] * core[cell * cube.Bins + bin];
        }

        return sum;
    }

    /// <summary>Adds the counts that a patch brings for each bin.</summary>
    /// <param name="shares">For each bin, the share of the PSF that its core holds.</param>
    public void AddTotals(Patch patch, in PsfCorrection correction, ReadOnlySpan<double> shares, double[] totals)
    {
        Add(patch, core, 1, shares, totals);
        foreach (var (amountOf, change) in changes)
        {
            if (amountOf(correction) is not 0 and var amount && change.Value.Reaches(patch))
            {
                Add(patch, change.Value.Map, amount, shares, totals);
            }
        }
    }

    /// <summary>The weight of one node in a linear interpolation between the squares of the whole numbers.</summary>
    private static double Tent(double square, int node) =>
        Math.Max(
            0, 1 - (square < node * node ? (node * node - square) / (2 * node - 1) : (square - node * node) / (2 * node + 1)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Sum(Patch patch, float[] map)
    {
        var values = patch.Values;
        var sum = Vector<float>.Zero;
        foreach (var run in patch.Runs)
        {
            for (var at = 0; at < run.Length; at += Vector<float>.Count)
            {
                sum += new Vector<float>(values[(run.Offset + at)..]) * new Vector<float>(map, run.FirstCell + at);
            }
        }

        return Vector.Sum(sum);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(Patch patch, float[] map, double amount, ReadOnlySpan<double> shares, double[] totals)
    {
        if (totals.Length == 1)
        {
            totals[0] += amount * shares[0] * Sum(patch, map);
            return;
        }

        // Two vectors of bins at a time.
        var (bins, lanes, stride) = (cube.Bins, Vector<float>.Count, patch.Stride);
        for (var first = 0; first < bins; first += 2 * lanes)
        {
            Vector<float> lower = default, upper = default;
            foreach (var run in patch.Runs)
            {
                var values = patch.ValuesOf(run);
                ref var seen = ref MemoryMarshal.GetReference(
                    map.AsSpan(run.FirstCell * bins + first, (run.Length - 1) * bins + 2 * lanes));
                for (var at = 0; at < values.Length; at += stride)
                {
                    lower += values[at] * Vector.LoadUnsafe(ref seen, (nuint)(at * bins));
                    upper += values[at] * Vector.LoadUnsafe(ref seen, (nuint)(at * bins + lanes));
                }
            }

            for (var lane = 0; lane < Math.Min(2 * lanes, bins - first); lane++)
            {
                totals[first + lane] += amount * shares[first + lane] * (lane < lanes ? lower[lane] : upper[lane - lanes]);
            }
        }
    }

    /// <summary>By cell and then by bin, with two vectors of zeros at the end.</summary>
    private float[] ByCell(Field field)
    {
        var map = new float[field.Size + 2 * Vector<float>.Count];
        Workers.Split(cube.Cells, Kernels.RunLength, (first, end) =>
        {
            for (var bin = 0; bin < cube.Bins; bin++)
            {
                var values = field.Values[cube.IndexOf(0, bin)..];
                for (var cell = first; cell < end; cell++)
                {
                    map[cell * cube.Bins + bin] = (float)double.MaxNative(values[cell * cube.Inner], 0);
                }
            }
        });
        return map;
    }

    /// <param name="Matters">For each cell, whether the change is more than <see cref="Negligible"/>.</param>
    private sealed record Change(float[] Map, BitArray Matters)
    {
        /// <summary>A change is as smooth as the PSF, so the ends and the middle of each run tell.</summary>
        public bool Reaches(Patch patch)
        {
            foreach (var (first, length, _) in patch.Runs)
            {
                if (Matters[first] || Matters[first + length / 2] || Matters[first + length - 1])
                {
                    return true;
                }
            }

            return false;
        }
    }
}
