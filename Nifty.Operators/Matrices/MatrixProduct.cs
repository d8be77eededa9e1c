using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Nifty.Operators;

/// <summary>
/// C = A B for row-major matrices, for a stack of B and C. Four rows by two vectors of C stay in registers. At the edges a block
/// is moved back to fit and writes the same values again, so there is no second loop for remainders.
/// </summary>
internal readonly unsafe struct MatrixProduct(double* a, double* b, double* c, int rows, int depth, int columns)
{
    private const int TileRows = 64;
    private const int TileColumns = 128;

    private interface ILanes<T>
    {
        static abstract int Count { get; }

        static abstract T Load(double* source);

        static abstract void Store(T value, double* destination);

        static abstract T MultiplyAdd(double factor, T x, T sum);
    }

    private int Tiles => Lines.Pieces(rows, TileRows) * Lines.Pieces(columns, TileColumns);

    private long TileCost => (long)Math.Min(rows, TileRows) * Math.Min(columns, TileColumns) * depth / 8;

    public static void Multiply(Field a, Field b, Field c, int rows, int depth, int columns, int stack)
    {
        fixed (double* left = a.Values, right = b.Values, result = c.Values)
        {
            var product = new MatrixProduct(left, right, result, rows, depth, columns);
            Lines.Share(stack * product.Tiles, product.TileCost, (first, end) => product.Run(first, end));
        }
    }

    private void Run(int first, int end)
    {
        for (var task = first; task < end; task++)
        {
            var (layer, tile) = Math.DivRem(task, Tiles);
            if (Vector512.IsHardwareAccelerated && columns >= Wide.Count)
            {
                Tile<Wide, Vector512<double>>(layer, tile);
            }
            else if (Vector.IsHardwareAccelerated && columns >= Native.Count)
            {
                Tile<Native, Vector<double>>(layer, tile);
            }
            else
            {
                Tile<Single, double>(layer, tile);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Tile<TLanes, T>(int layer, int tile) where TLanes : ILanes<T> where T : struct
    {
        var (across, down) = Math.DivRem(tile, Lines.Pieces(rows, TileRows));
        var (endRow, endColumn) = (Math.Min(rows, (down + 1) * TileRows), Math.Min(columns, (across + 1) * TileColumns));
        var right = b + (long)layer * depth * columns;
        var result = c + (long)layer * rows * columns;
        for (var column = across * TileColumns; column < endColumn; column += 2 * TLanes.Count)
        {
            var near = Math.Min(column, columns - TLanes.Count);
            var gap = Math.Min(column + TLanes.Count, columns - TLanes.Count) - near;
            for (var row = down * TileRows; row < endRow; row += 4)
            {
                Block<TLanes, T>(right + near, result + near, gap, row);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Block<TLanes, T>(double* right, double* result, nint gap, nint row) where TLanes : ILanes<T> where T : struct
    {
        nint last = rows - 1, stride = columns, count = depth;
        nint row1 = Math.Min(row + 1, last), row2 = Math.Min(row + 2, last), row3 = Math.Min(row + 3, last);
        double* a0 = a + row * count, a1 = a + row1 * count, a2 = a + row2 * count, a3 = a + row3 * count;
        T near0 = default, near1 = default, near2 = default, near3 = default;
        T far0 = default, far1 = default, far2 = default, far3 = default;
        for (nint k = 0; k < count; k++, right += stride)
        {
            T near = TLanes.Load(right), far = TLanes.Load(right + gap);
            (near0, far0) = (TLanes.MultiplyAdd(a0[k], near, near0), TLanes.MultiplyAdd(a0[k], far, far0));
            (near1, far1) = (TLanes.MultiplyAdd(a1[k], near, near1), TLanes.MultiplyAdd(a1[k], far, far1));
            (near2, far2) = (TLanes.MultiplyAdd(a2[k], near, near2), TLanes.MultiplyAdd(a2[k], far, far2));
            (near3, far3) = (TLanes.MultiplyAdd(a3[k], near, near3), TLanes.MultiplyAdd(a3[k], far, far3));
        }

        Store(near0, far0, result + row * stride, gap);
        Store(near1, far1, result + row1 * stride, gap);
        Store(near2, far2, result + row2 * stride, gap);
        Store(near3, far3, result + row3 * stride, gap);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static void Store(T near, T far, double* destination, nint gap)
        {
            TLanes.Store(near, destination);
            TLanes.Store(far, destination + gap);
        }
    }

    private readonly struct Wide : ILanes<Vector512<double>>
    {
        public static int Count => Vector512<double>.Count;

        public static Vector512<double> Load(double* source) => Vector512.Load(source);

        public static void Store(Vector512<double> value, double* destination) => value.Store(destination);

        public static Vector512<double> MultiplyAdd(double factor, Vector512<double> x, Vector512<double> sum) =>
            Vector512.MultiplyAddEstimate(Vector512.Create(factor), x, sum);
    }

    private readonly struct Native : ILanes<Vector<double>>
    {
        public static int Count => Vector<double>.Count;

        public static Vector<double> Load(double* source) => Vector.Load(source);

        public static void Store(Vector<double> value, double* destination) => value.Store(destination);

        public static Vector<double> MultiplyAdd(double factor, Vector<double> x, Vector<double> sum) =>
            Vector.MultiplyAddEstimate(Vector.Create(factor), x, sum);
    }

    private readonly struct Single : ILanes<double>
    {
        public static int Count => 1;

        public static double Load(double* source) => *source;

        public static void Store(double value, double* destination) => *destination = value;

        public static double MultiplyAdd(double factor, double x, double sum) => double.MultiplyAddEstimate(factor, x, sum);
    }
}
