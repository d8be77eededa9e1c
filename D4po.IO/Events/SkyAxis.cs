namespace D4po.IO;

/// <summary>
/// Bins events by direction on any pixelisation, given as a function from a position in its frame to a pixel or -1.
/// </summary>
internal sealed class SkyAxis(SkyFrame frame, IReadOnlyList<int> shape, Func<SkyPosition, int> pixelAt) : EventAxis("sky", shape)
{
    public SkyAxis(SkyGrid grid)
        : this(grid.Frame, [grid.Height, grid.Width], grid.PixelAt)
    {
    }

    public override int[] Locate(EventList events) =>
        Array.ConvertAll(events.Positions(frame), position => position.IsValid ? pixelAt(position) : Outside);
}
