namespace D4po.IO;

/// <summary>A way to sort events into bins. It may span several axes of the array, as a flat sky does.</summary>
internal abstract class EventAxis(string name, IReadOnlyList<int> shape)
{
    public const int Outside = -1;

    public string Name => name;

    /// <summary>Slowest first.</summary>
    public IReadOnlyList<int> Shape => shape;

    /// <summary>For each event its bin, counted through the whole shape, or <see cref="Outside"/>.</summary>
    public abstract int[] Locate(EventList events);
}
