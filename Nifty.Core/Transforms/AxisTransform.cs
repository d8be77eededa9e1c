namespace Nifty.Transforms;

/// <summary>The transforms of one line; <see cref="Fft"/> gives their formulas.</summary>
internal enum TransformKind
{
    Forward,
    Backward,
    RealForward,
    RealBackward,
    Hartley,
    CosineForward,
    CosineBackward,
}

internal static class TransformKinds
{
    extension(TransformKind kind)
    {
        public bool IsBackward => kind is TransformKind.Backward or TransformKind.RealBackward or TransformKind.CosineBackward;

        public bool IsComplex => kind is TransformKind.Forward or TransformKind.Backward;

        public bool IsCosine => kind is TransformKind.CosineForward or TransformKind.CosineBackward;

        /// <summary>Whether one side is n real cells and the other n/2 + 1 complex modes.</summary>
        public bool IsHalving => kind is TransformKind.RealForward or TransformKind.RealBackward;
    }
}

/// <summary>
/// A transform along the middle axis of an array [<paramref name="Outer"/>, <paramref name="Length"/>,
/// <paramref name="Inner"/>].
/// </summary>
internal readonly record struct AxisTransform(TransformKind Kind, int Outer, int Length, int Inner)
{
    /// <summary>The doubles in one line of input.</summary>
    public int InputLine => Kind == TransformKind.RealBackward ? Length / 2 * 2 + 2 : Kind.IsComplex ? 2 * Length : Length;

    /// <summary>The doubles in one line of output.</summary>
    public int OutputLine => Kind == TransformKind.RealForward ? Length / 2 * 2 + 2 : Kind.IsComplex ? 2 * Length : Length;

    public long InputSize => (long)Outer * InputLine * Inner;

    public long OutputSize => (long)Outer * OutputLine * Inner;

    public static AxisTransform Along(TransformKind kind, ReadOnlySpan<int> shape, int axis) =>
        new(kind, Product(shape[..axis]), shape[axis], Product(shape[(axis + 1)..]));

    public static int Product(ReadOnlySpan<int> lengths)
    {
        var product = 1;
        foreach (var length in lengths)
        {
            product = checked(product * length);
        }

        return product;
    }
}
