using System.Collections.Concurrent;

namespace Nifty.Transforms;

/// <summary>Our own transforms, with one line of the array in each SIMD lane.</summary>
internal sealed unsafe class TunedEngine<T> : Engine where T : unmanaged, IPack<T>
{
    private readonly ConcurrentDictionary<long, LineTransform<T>> plans = new();
    private readonly ConcurrentDictionary<int, SmallMatrix<T>> matrices = new();
    private readonly FourStepEngine<T> fourSteps = new();

    public override void Run(AxisTransform axis, double* from, double* to, double scale)
    {
        var (kind, outer, n, inner) = axis;
        if (SuitsFourSteps(axis))
        {
            fourSteps.Run(axis, from, to, scale);
            return;
        }

        if (SmallMatrix<T>.Suits(axis))
        {
            matrices.GetOrAdd(8 * n + (int)kind, key => new((TransformKind)(key % 8), key / 8)).Run(from, to, outer, inner, scale);
            return;
        }

        if (kind.IsComplex)
        {
            LinePass<T>.Run(Plan(kind, n), new(from, n, inner, 1), new(to, n, inner, 1), outer, scale);
            return;
        }

        // To a real transform the two parts of a mode are two cells. They alternate in memory only if the axis is the last.
        using Scratch? apart = kind.IsHalving && inner > 1 ? new Scratch(Math.Max(axis.InputSize, axis.OutputSize)) : null;
        var rows = apart is null ? null : apart.Value.Start;
        var (source, target) = (new LineArray(from, axis.InputLine, inner), new LineArray(to, axis.OutputLine, inner));
        if (rows is null)
        {
            LinePass<T>.Run(Plan(kind, n), source, target, outer, scale);
        }
        else if (kind.IsBackward)
        {
            TransposeEach(from, rows, outer * (n / 2 + 1), inner, 2);
            LinePass<T>.Run(Plan(kind, n), new(rows, source.Cells, inner), target, outer, scale);
        }
        else
        {
            LinePass<T>.Run(Plan(kind, n), source, new(rows, target.Cells, inner), outer, scale);
            TransposeEach(rows, to, outer * (n / 2 + 1), 2, inner);
        }
    }

    /// <summary>Whether the lines would leave most lanes empty, or a block of them would outgrow the cache.</summary>
    private static bool SuitsFourSteps(AxisTransform axis) =>
        (axis.Length >= 1024 && (long)axis.Outer * axis.Inner <= Math.Max(1, T.Width / (axis.Kind.IsComplex ? 4 : 2)))
        || (long)axis.Length * sizeof(T) > (axis.Inner == 1 ? 1 << 20 : 1 << 23);

    private static void TransposeEach(double* from, double* to, int count, int rows, int columns) =>
        Workers.Split(count, 1 + Workers.ElementGrain / (rows * columns), (first, end) =>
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

    private static LineTransform<T> Create(TransformKind kind, int n) =>
        kind.IsComplex ? new ComplexTransform<T>(n, kind.IsBackward) : RealTransform<T>.Create(kind, n);

    private LineTransform<T> Plan(TransformKind kind, int n) =>
        plans.GetOrAdd(8L * n + (int)kind, key => Create((TransformKind)(key % 8), (int)(key / 8)));
}
