using System.Numerics;

namespace Nifty;

// The grid as twelve faces of nside × nside pixels, in a northern, an equatorial and a southern row of four.
// Within a face x runs to the north-east and y to the north-west, both from its southern corner.
public sealed partial class HealpixSphere
{
    /// <summary>The pixels that share an edge or a corner with a pixel: eight, or fewer where only three faces meet.</summary>
    public override IEnumerable<int> Neighbours(int index)
    {
        var (face, x, y) = Locate(index);
        return Enumerable.Range(0, 9).Select(step => PixelIn(face, x + step % 3 - 1, y + step / 3 - 1)).Except([index]);
    }

    /// <summary>The NESTED number of a pixel.</summary>
    public int RingToNested(int pixel)
    {
        var bits = NestedBits();
        var (face, x, y) = Locate(pixel);
        var nested = face;
        for (var bit = bits - 1; bit >= 0; bit--)
        {
            nested = 4 * nested + 2 * (y >> bit & 1) + (x >> bit & 1);
        }

        return nested;
    }

    /// <summary>The pixel with a NESTED number.</summary>
    public int NestedToRing(int nested)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(nested);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(nested, Size);
        var (x, y, bits) = (0, 0, NestedBits());
        for (var bit = 0; bit < bits; bit++, nested >>= 2)
        {
            x |= (nested & 1) << bit;
            y |= (nested >> 1 & 1) << bit;
        }

        return PixelIn(nested, x, y);
    }

    /// <summary>The face of a pixel and its place there.</summary>
    internal (int Face, int X, int Y) Locate(int pixel)
    {
        var index = RingOf(pixel);
        var (ring, level) = (RingAt(index), index + 1);
        var halfSteps = 2 * (pixel - ring.Start) + (ring.Shifted ? 1 : 0);
        var quarter = ring.Length / 4;
        if (quarter < Nside)
        {
            var column = halfSteps / (2 * quarter);
            var row = ring.Z > 0 ? 0 : 2;
            var (sum, difference) = ((row + 2) * Nside - level - 1, halfSteps - (2 * column + 1) * quarter);
            return (4 * row + column, (sum + difference) / 2, (sum - difference) / 2);
        }

        // In the belt the faces tile one lattice of diamonds, counted here from the face at longitude zero.
        var (northEast, x) = Math.DivRem((3 * Nside - level - 1 + halfSteps) / 2, Nside);
        var (southEast, y) = Math.DivRem((level - Nside - 1 + halfSteps) / 2, Nside);
        return (4 * (1 + southEast - northEast) + Math.Min(northEast, southEast) % 4, x, Nside - 1 - y);
    }

    /// <summary>The pixel at a place in a face; one step beyond its edge leads into the next face.</summary>
    internal int PixelIn(int face, int x, int y)
    {
        var (row, column) = Math.DivRem(face, 4);
        int Face(int toRow, int east) => 4 * toRow + (column + east + 4) % 4;
        var (n, polar) = (Nside, row == 1 ? 0 : 1);
        if (x >= n || y >= n || x < 0 || y < 0)
        {
            return x >= n ? (row == 0 ? PixelIn(Face(0, 1), y, 2 * n - 1 - x) : PixelIn(Face(row - 1, polar), x - n, y))
                : y >= n ? (row == 0 ? PixelIn(Face(0, -1), 2 * n - 1 - y, x) : PixelIn(Face(row - 1, polar - 1), x, y - n))
                : x < 0 ? (row == 2 ? PixelIn(Face(2, -1), y, -1 - x) : PixelIn(Face(row + 1, polar - 1), x + n, y))
                : (row == 2 ? PixelIn(Face(2, 1), -1 - y, x) : PixelIn(Face(row + 1, polar), x, y + n));
        }

        var ring = RingAt((row + 2) * n - x - y - 2);
        return ring.Pixel(((2 * column + polar) * (ring.Length / 4) + x - y) >> 1);
    }

    /// <summary>The unit vector at real coordinates in a face. The map preserves areas; pixel centres are at whole numbers plus ½.</summary>
    internal (double X, double Y, double Z) PointIn(int face, double x, double y)
    {
        var (row, column) = Math.DivRem(face, 4);
        var level = (row + 2) * Nside - x - y;
        var (z, radius) = Height(level);
        var quarter = Math.Min(Nside, Math.Min(level, 4 * Nside - level));
        var (sin, cos) = double.SinCosPi((2 * column + (row == 1 ? 0 : 1) + (quarter > 0 ? (x - y) / quarter : 0)) / 4);
        return (radius * cos, radius * sin, z);
    }

    private int NestedBits() => BitOperations.IsPow2(Nside)
        ? BitOperations.Log2((uint)Nside)
        : throw new InvalidOperationException($"NESTED order needs an nside that is a power of two, not {Nside}. Use RING order.");
}
