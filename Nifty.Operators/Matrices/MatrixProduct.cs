using System.Runtime.CompilerServices;
using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>
/// C = A B for row-major matrices, for a stack of B and C. Four rows by two vectors of C stay in registers. At the edges a block
/// is moved back to fit and writes the same values again, so there is no second loop for remainders.
/// </summary>
internal readonly unsafe struct MatrixProduct(double* a, double* b, double* c, int rows, int depth, int columns)
{
    private const int TileRows = 64;
    private const int TileColumns = 128;

    private static readonly int MostLanes = Pack.Widest(new LaneCount());

    private int Tiles => Lines.Pieces(rows, TileRows) * Lines.Pieces(columns, TileColumns);

    private long TileCost => (long)Math.Min(rows, TileRows) * Math.Min(columns, TileColumns) * depth / 8;

    public static void Multiply(Field a, Field b, Field c, int rows, int depth, int columns, int stack)
    {
        fixed (double* left = a.Values, right = b.Values, result = c.Values)
        {
            var product = new MatrixProduct(left, right, result, rows, depth, columns);
            Action<int, int> run = Math.Min(MostLanes, columns) switch
            {
                >= 8 => product.Run<Pack512>,
                >= 4 => product.Run<Pack256>,
                >= 2 => product.Run<Pack128>,
                _ => product.Run<Pack64>,
            };
            Lines.Share(stack * product.Tiles, product.TileCost, run);
        }
    }

    [MethodImpl(Pack.Hot)]
    private void Run<T>(int first, int end) where T : unmanaged, IPack<T>
    {
        for (var task = first; task < end; task++)
        {
            var (layer, tile) = Math.DivRem(task, Tiles);
            var (across, down) = Math.DivRem(tile, Lines.Pieces(rows, TileRows));
            var (endRow, endColumn) = (Math.Min(rows, (down + 1) * TileRows), Math.Min(columns, (across + 1) * TileColumns));
            for (var column = across * TileColumns; column < endColumn; column += 2 * T.Width)
            {
                var near = Math.Min(column, columns - T.Width);
                var gap = Math.Min(column + T.Width, columns - T.Width) - near;
                for (var row = down * TileRows; row < endRow; row += 4)
                {
                    Block<T>(b + (long)layer * depth * columns + near, c + (long)layer * rows * columns + near, gap, row);
                }
            }
        }
    }

    [MethodImpl(Pack.Hot)]
    private void Block<T>(double* right, double* result, nint gap, nint row) where T : unmanaged, IPack<T>
    {
        nint last = rows - 1, stride = columns, count = depth;
        nint row1 = Math.Min(row + 1, last), row2 = Math.Min(row + 2, last), row3 = Math.Min(row + 3, last);
        double* a0 = a + row * count, a1 = a + row1 * count, a2 = a + row2 * count, a3 = a + row3 * count;
        T sum0 = default, sum1 = default, sum2 = default, sum3 = default;
        for (nint k = 0; k < count; k++, right += stride)
        {
            var pack = T.Load(right, right + gap);
            sum0 = T.MultiplyAdd(pack, a0[k], sum0);
            sum1 = T.MultiplyAdd(pack, a1[k], sum1);
            sum2 = T.MultiplyAdd(pack, a2[k], sum2);
            sum3 = T.MultiplyAdd(pack, a3[k], sum3);
        }

        T.Store(sum0, result + row * stride, result + row * stride + gap);
        T.Store(sum1, result + row1 * stride, result + row1 * stride + gap);
        T.Store(sum2, result + row2 * stride, result + row2 * stride + gap);
        T.Store(sum3, result + row3 * stride, result + row3 * stride + gap);
    }

    private sealed class LaneCount : IPackUser<int>
    {
        public int Use<T>() where T : unmanaged, IPack<T> => T.Width;
    }
}
