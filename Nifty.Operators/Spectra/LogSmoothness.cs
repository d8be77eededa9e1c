namespace Nifty.Operators;

/// <summary>
/// The operator L with ‖L τ‖² = ∫ d(ln k) (d²τ / d(ln k)²)², by second differences on the uneven band centres, each weighted
/// with the half intervals beside it. It ignores the zero mode, and gives zero for every power law.
/// </summary>
/// <param name="bands">Where the log-spectrum τ lives.</param>
public sealed class LogSmoothness(PowerBands bands) : SparseMatrix(bands, new Unstructured(CountRows(bands)), Entries(bands))
{
    private static int CountRows(PowerBands bands) => Math.Max(0, bands.Size - (bands.Centres[0] == 0 ? 3 : 2));

    private static IEnumerable<(int Row, int Column, double Value)> Entries(PowerBands bands)
    {
        var rows = CountRows(bands);
        for (var row = 0; row < rows; row++)
        {
            var band = bands.Size - 1 - rows + row;
            var below = Math.Log(bands.Centres[band] / bands.Centres[band - 1]);
            var above = Math.Log(bands.Centres[band + 1] / bands.Centres[band]);
            var weight = Math.Sqrt(2 / (below + above));
            yield return (row, band - 1, weight / below);
            yield return (row, band, -weight / below - weight / above);
            yield return (row, band + 1, weight / above);
        }
    }
}
