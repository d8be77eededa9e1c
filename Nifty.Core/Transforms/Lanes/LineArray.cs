namespace Nifty.Transforms;

/// <summary>
/// An array [any, <paramref name="cells"/>, <paramref name="inner"/>] in pinned memory, seen as lines along its middle axis.
/// </summary>
/// <param name="imaginary">
/// How far an imaginary part lies behind its real part: 1 if they alternate, 0 if there are none.
/// </param>
internal readonly unsafe struct LineArray(double* start, int cells, int inner, nint imaginary = 0)
{
    public double* Start => start;

    public int Cells { get; } = cells;

    /// <summary>The room for each line, in cells.</summary>
    public int Pitch { get; init; } = cells;

    public int Inner => inner;

    public nint Imaginary => imaginary;

    public bool IsReal => imaginary == 0;

    public bool IsInterleaved => imaginary == 1;

    public nint CellStride => (nint)inner * (IsInterleaved ? 2 : 1);

    public nint OffsetOf(int line) => ((nint)(line / inner) * Pitch * inner + line % inner) * (IsInterleaved ? 2 : 1);
}
