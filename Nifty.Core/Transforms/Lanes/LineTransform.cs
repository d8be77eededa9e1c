using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>Which pack holds each cell of a line, as offsets in doubles.</summary>
internal sealed class Slots<T> where T : unmanaged, IPack<T>
{
    public Slots(int count, Func<int, int> packOf)
    {
        (Cells, Parts) = (new int[count], new int[2 * count]);
        for (var cell = 0; cell < count; cell++)
        {
            Parts[2 * cell] = Cells[cell] = checked(packOf(cell) * 2 * T.Width);
            Parts[2 * cell + 1] = Cells[cell] + T.Width;
        }
    }

    public int[] Cells { get; }

    /// <summary>The real and the imaginary vector of each cell in turn.</summary>
    public int[] Parts { get; }
}

/// <summary>Work on a block of lines that <see cref="LinePass{T}"/> has copied into packs.</summary>
/// <param name="input">Where the cells go. Those beyond the end of the given lines are zero.</param>
/// <param name="output">Where the results are found.</param>
/// <param name="room">The number of packs needed.</param>
internal abstract unsafe class LineTransform<T>(Slots<T> input, Slots<T> output, int room) where T : unmanaged, IPack<T>
{
    public Slots<T> Input => input;

    public Slots<T> Output => output;

    public int Room => room;

    public abstract void Run(T* x, int block);
}

/// <summary>The complex transform. The backward one is the forward one read in the opposite direction.</summary>
internal unsafe class ComplexTransform<T>(int length, bool backward) : LineTransform<T>(
    new(length, LaneFft<T>.Of(length).PlaceOf),
    new(length, k => backward ? (length - k) % length : k),
    LaneFft<T>.Of(length).Room)
    where T : unmanaged, IPack<T>
{
    private readonly LaneFft<T> fft = LaneFft<T>.Of(length);

    [MethodImpl(Pack.Hot)]
    public override void Run(T* x, int block) => fft.FromScrambled(x);
}
