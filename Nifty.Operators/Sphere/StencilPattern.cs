using System.Runtime.CompilerServices;

namespace Nifty.Operators;

/// <summary>
/// The entries that the stencils of a beam may have, row by row of the wedge. Entries that the symmetries of the grid or the
/// exchange of source and target make equal form a bond and share one weight, so that every stencil is exactly self-adjoint.
/// </summary>
internal sealed class StencilPattern
{
    private readonly HealpixSymmetry symmetry;
    private readonly Leakage[] leakage;
    private readonly int[][] bondsOfLeakage;
    private readonly List<int> bondSizes = [];

    public StencilPattern(HealpixSymmetry symmetry, Leakage[] leakage)
    {
        (this.symmetry, this.leakage) = (symmetry, leakage);
        var partners = Array.ConvertAll(leakage, row => new Dictionary<int, int>(row.Pixels.Length + 8));
        bondsOfLeakage = [.. Enumerable.Range(0, leakage.Length).Select(row => FindBonds(row, partners))];

        // In this order the neighbours of successive pixels of a ring are successive too, even west of longitude zero.
        var sphere = symmetry.Sphere;
        var used = new bool[sphere.Size];
        for (var row = 0; row < partners.Length; row++)
        {
            used[symmetry.Images(row)[0]] = true;
            foreach (var pixel in partners[row].Keys)
            {
                used[pixel] = true;
            }
        }

        Pixels = [.. Enumerable.Range(0, sphere.RingCount).Select(sphere.RingAt)
            .SelectMany(ring => Enumerable.Range(-ring.Length / 2, ring.Length).Select(ring.Pixel)).Where(pixel => used[pixel])];
        var slotOf = new int[sphere.Size];
        for (var slot = 0; slot < Pixels.Length; slot++)
        {
            slotOf[Pixels[slot]] = slot;
        }

        OwnSlots = [.. Enumerable.Range(0, leakage.Length).Select(row => slotOf[symmetry.Images(row)[0]])];
        Rows = new Link[leakage.Length][];
        Workers.For(Rows.Length, row =>
        {
            var (slots, links) = (new int[partners[row].Count], Rows[row] = new Link[partners[row].Count]);
            var count = 0;
            foreach (var (pixel, bond) in partners[row])
            {
                slots[count] = slotOf[pixel];
                links[count++] = new(slotOf[pixel], symmetry.Origin(pixel).Row, bond);
            }

            Array.Sort(slots, links);
        });
    }

    /// <summary>The pixels of the wedge and those within its reach. A slot is an index into this list.</summary>
    public int[] Pixels { get; }

    /// <summary>The slot of each row's own pixel.</summary>
    public int[] OwnSlots { get; }

    /// <summary>The entries of each row, by rising slot.</summary>
    public Link[][] Rows { get; }

    /// <summary>The weight of each bond for one beam: the mean of its entries, less the weakest bonds.</summary>
    /// <param name="tail">The share of a pixel's photons that may be dropped, on average.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Weights(int beam, double tail)
    {
        var weights = new double[bondSizes.Count];
        for (var row = 0; row < leakage.Length; row++)
        {
            var (bonds, shares) = (bondsOfLeakage[row], leakage[row].Shares);
            for (var entry = 0; entry < bonds.Length; entry++)
            {
                weights[bonds[entry]] += shares[beam * bonds.Length + entry];
            }
        }

        // A histogram over the leading bits, four bins to the octave, finds the threshold without sorting.
        static int Bin(double weight) => (int)(BitConverter.DoubleToInt64Bits(weight) >> 50);
        var histogram = new double[Bin(4)];
        for (var bond = 0; bond < weights.Length; bond++)
        {
            var sum = weights[bond];
            if (sum > 0)
            {
                histogram[Bin(weights[bond] = sum / bondSizes[bond])] += sum;
            }
        }

        var lowestKept = 0;
        for (var dropped = 0.0; lowestKept < histogram.Length && (dropped += histogram[lowestKept]) <= tail * Rows.Length;)
        {
            lowestKept++;
        }

        for (var bond = 0; bond < weights.Length; bond++)
        {
            weights[bond] = Bin(weights[bond]) < lowestKept ? 0 : weights[bond];
        }

        return weights;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] FindBonds(int row, Dictionary<int, int>[] partners)
    {
        var (own, others) = (symmetry.Images(row)[0], leakage[row].Pixels);
        var bonds = new int[others.Length];
        for (var entry = 0; entry < others.Length; entry++)
        {
            if (!partners[row].TryGetValue(others[entry], out bonds[entry]))
            {
                var bond = bonds[entry] = bondSizes.Count;
                bondSizes.Add(Enter(own, others[entry], bond, partners) + Enter(others[entry], own, bond, partners));
            }
        }

        return bonds;
    }

    /// <summary>Enters every image of a pair that starts in the wedge, and counts the new ones.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Enter(int from, int to, int bond, Dictionary<int, int>[] partners)
    {
        var (row, count) = (symmetry.Origin(from).Row, 0);
        var images = symmetry.Images(row);
        for (var motion = 0; motion < images.Length; motion++)
        {
            if (images[motion] == from && partners[row].TryAdd(symmetry.Move(to, HealpixSymmetry.Undo(motion)), bond))
            {
                count++;
            }
        }

        return count;
    }

    /// <summary>An entry: the slot of its pixel, the row of which that pixel is an image, and its bond.</summary>
    internal readonly record struct Link(int Slot, int Row, int Bond);
}
