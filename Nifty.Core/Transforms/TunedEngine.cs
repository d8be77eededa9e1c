using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>Our own transforms, with one line of the array in each SIMD lane.</summary>
internal sealed unsafe class TunedEngine<T> : Engine where T : unmanaged, IPack<T>
{
    // One cache for each kind of transform.
    private readonly PlanCache<LineTransform<T>>[] plans = ForEachKind<LineTransform<T>>((kind, n) =>
        kind.IsComplex ? new ComplexTransform<T>(n, kind.IsBackward) : RealTransform<T>.Create(kind, n));

    private readonly PlanCache<SmallMatrix<T>>[] matrices = ForEachKind((kind, n) => new SmallMatrix<T>(kind, n));
    private readonly FourStepEngine<T> fourSteps = new();

    public override void Run(AxisTransform axis, double* from, double* to, double scale)
    {
        var (kind, outer, n, inner) = axis;
        if (SuitsFourSteps(axis))
        {
            fourSteps.Run(axis, from, to, scale);
        }
        else if (SmallMatrix<T>.Suits(axis))
        {
            matrices[(int)kind][n].Run(from, to, outer, inner, scale);
        }
        else if (kind.IsComplex)
        {
            LinePass<T>.Run(plans[(int)kind][n], new(from, n, inner, 1), new(to, n, inner, 1), outer, scale);
        }
        else if (!kind.IsHalving || inner == 1)
        {
            RunReal(axis, from, to, scale);
        }
        else
        {
            // To a real transform the two parts of a mode are two cells, which alternate in memory only on the last axis.
            using var apart = new Scratch(Math.Max(axis.InputSize, axis.OutputSize));
            if (kind.IsBackward)
            {
                TransposeEach(from, apart.Start, outer * (n / 2 + 1), inner, 2);
                RunReal(axis, apart.Start, to, scale);
            }
            else
            {
                RunReal(axis, from, apart.Start, scale);
                TransposeEach(apart.Start, to, outer * (n / 2 + 1), 2, inner);
            }
        }
    }

    /// <summary>Whether the lines would leave most lanes empty, or a block of them would outgrow the cache.</summary>
    private static bool SuitsFourSteps(AxisTransform axis) =>
        (axis.Length >= 1024 && (long)axis.Outer * axis.Inner <= Math.Max(1, T.Width / (axis.Kind.IsComplex ? 4 : 2)))
        || (long)axis.Length * sizeof(T) > (axis.Inner == 1 ? 1 << 20 : 1 << 23);

    private static void TransposeEach(double* from, double* to, int count, int rows, int columns) =>
        Workers.Split(count, 1 + Workers.ElementGrain / (rows * columns), [MethodImpl(Pack.Hot)] (first, end) =>
        {
            for (var start = (long)first * rows * columns; start < (long)end * rows * columns; start += rows * columns)
            {
                for (var row = 0; row < rows; row++)
                {
                    for (var column = 0; column < columns; column++)
                    {
                        to[start + column * rows + row] = from[start + row * columns + column];
                    }
                }
            }
        });

    private static PlanCache<TPlan>[] ForEachKind<TPlan>(Func<TransformKind, int, TPlan> create) where TPlan : class =>
        [.. Enumerable.Range(0, (int)TransformKind.CosineBackward + 1)
            .Select(kind => new PlanCache<TPlan>(n => create((TransformKind)kind, n)))];

    private void RunReal(AxisTransform axis, double* from, double* to, double scale)
    {
        LineArray source = new(from, axis.InputLine, axis.Inner), target = new(to, axis.OutputLine, axis.Inner);
        LinePass<T>.Run(plans[(int)axis.Kind][axis.Length], source, target, axis.Outer, scale);
    }
}
