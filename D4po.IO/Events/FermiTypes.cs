namespace D4po.IO;

/// <summary>Fermi-LAT's types of event, as the bits of a mask such as gtselect's evtype.</summary>
internal static class FermiTypes
{
    public const long Front = 1, Back = 2, All = Front | Back;

    /// <summary>From the lowest bit.</summary>
    public static readonly string[] Names =
        ["front", "back", "psf0", "psf1", "psf2", "psf3", "edisp0", "edisp1", "edisp2", "edisp3"];

    /// <summary>Three ways to divide the same photons. Each photon has one type of each.</summary>
    private static readonly long[] Partitions = [All, 0b1111 << 2, 0b1111 << 6];

    public static bool AreOfOnePartition(long mask) => Partitions.Any(partition => (mask & ~partition) == 0);

    /// <summary>One mask for all the ways to say every photon, so that masks can be compared.</summary>
    public static long Plain(long mask) => Partitions.Any(partition => (mask & partition) == partition) ? All : mask;

    /// <summary>The types of the photons that are in both masks; null if no mask can say that.</summary>
    public static long? Common(long first, long second) => Plain(first) == All ? second
        : Plain(second) == All ? first
        : AreOfOnePartition(first | second) ? first & second
        : null;

    public static string NameOf(long mask) => mask is > 0 and < 1 << 10
        ? string.Join('+', Names.Where((_, bit) => (mask >> bit & 1) != 0))
        : $"type {mask}";
}
