namespace Nifty.Operators;

/// <summary>
/// The sixteen motions that map a HEALPix grid onto itself. The images of the wedge, the northern pixels from longitude 0° to
/// 45°, cover the sphere. A motion is a number: bit 3 swaps north and south, bit 2 east and west, and bits 0 and 1 then count
/// quarter turns.
/// </summary>
internal sealed class HealpixSymmetry
{
    public const int Order = 16;

    private readonly int[] images;
    private readonly int[] origins;

    public HealpixSymmetry(HealpixSphere sphere)
    {
        Sphere = sphere;
        List<int> found = [];
        RingStarts = new int[2 * sphere.Nside + 1];
        for (var index = 0; index < 2 * sphere.Nside; index++)
        {
            var (north, south) = (sphere.RingAt(index), sphere.RingAt(sphere.RingCount - 1 - index));
            for (var j = 0; north.Turns(j) <= 0.125; j++)
            {
                for (var motion = 0; motion < Order; motion++)
                {
                    var mirrored = (motion & 4) == 0 ? j : -j - (north.Shifted ? 1 : 0);
                    found.Add((motion < 8 ? north : south).Pixel(mirrored + (motion & 3) * north.Length / 4));
                }
            }

            RingStarts[index + 1] = found.Count / Order;
        }

        images = [.. found];
        origins = new int[sphere.Size];
        for (var index = images.Length - 1; index >= 0; index--)
        {
            origins[images[index]] = index;
        }
    }

    public HealpixSphere Sphere { get; }

    /// <summary>The number of pixels in the wedge. They are called rows, as each has a row of the stencil.</summary>
    public int Rows => images.Length / Order;

    /// <summary>The first row of each northern ring, and the end of the last.</summary>
    public int[] RingStarts { get; }

    public static int Undo(int motion) => (motion & 4) == 0 ? (motion & 8) | (-motion & 3) : motion;

    /// <summary>Where each motion takes the pixel of a row; the first leaves it in place.</summary>
    public ReadOnlySpan<int> Images(int row) => images.AsSpan(row * Order, Order);

    /// <summary>The row of which a pixel is an image, and the first motion that makes it so.</summary>
    public (int Row, int Motion) Origin(int pixel) => (origins[pixel] >> 4, origins[pixel] & 15);

    public int Move(int pixel, int motion)
    {
        var (row, first) = Origin(pixel);
        var turns = (motion & 4) == 0 ? motion + first : motion - first;
        return images[row * Order + ((motion ^ first) & 12) + (turns & 3)];
    }
}
