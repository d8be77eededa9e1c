using System.Numerics;
using System.Runtime.CompilerServices;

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
        var ring = RingAt(index);
        var (face, x, y) = ToFace(index + 1, 4 * ring.Turns(pixel - ring.Start));
        return (face, (int)x, (int)y);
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

    /// <summary>
    /// From a level (see <see cref="Height"/>) and a longitude in quarter turns, from 0 up to 4, to real coordinates in a face.
    /// The map preserves areas, and pixels are its unit squares.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal (int Face, double X, double Y) ToFace(double level, double quadrants)
    {
        var (n, column) = (Nside, (int)quadrants);
        var within = quadrants - column;
        if (level < n)
        {
            return (column, n - (1 - within) * level, n - within * level);
        }

        if (level > 3 * n)
        {
            return (8 + column, within * (4 * n - level), (1 - within) * (4 * n - level));
        }

        // In the belt a quadrant holds parts of four faces, which meet at its centre.
        var (x, y) = (within * n + (3 * n - level) / 2, (3 * n - level) / 2 - within * n);
        var (east, west) = (x >= n ? 1 : 0, y >= 0 ? 1 : 0);
        var face = east == west ? column + 8 - 8 * east : 4 + ((column + east) & 3);
        return (face, x - east * n, y + (1 - west) * n);
    }

    /// <summary>The longitude, in quarter turns, at real coordinates in a face.</summary>
    internal double QuadrantsIn(int face, double x, double y)
    {
        var level = (face / 4 + 2) * Nside - x - y;
        return face % 4 + (face / 4 == 1 ? 0 : 0.5) + (x - y) / (2 * Math.Min(Nside, Math.Min(level, 4 * Nside - level)));
    }

    private int NestedBits() => BitOperations.IsPow2(Nside)
        ? BitOperations.Log2((uint)Nside)
        : throw new InvalidOperationException(
            $"NESTED order needs an nside that is a power of two, not {Nside}. Use RING order.");
}
