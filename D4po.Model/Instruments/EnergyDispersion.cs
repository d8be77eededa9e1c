using MathNet.Numerics;

namespace D4po.Model;

/// <summary>How true energies are recorded. Any other matrix, measured × true, is a <see cref="DenseMatrix"/>.</summary>
public static class EnergyDispersion
{
    /// <summary>
    /// Scatters ln E by a Gaussian. Photons are taken as even in ln E within each true band; those measured outside all bands
    /// are lost.
    /// </summary>
    /// <param name="resolution">The standard deviation of ln E, which is about ΔE / E.</param>
    public static LinearOperator Gaussian(
        Domain trueBands, IReadOnlyList<double> trueEdges, Domain measuredBands, IReadOnlyList<double> measuredEdges,
        double resolution)
    {
        var (from, to) =
            (trueEdges.Select(edge => Math.Log(edge)).ToArray(), measuredEdges.Select(edge => Math.Log(edge)).ToArray());
        Rebinning.RequireEdges(trueBands, from);
        Rebinning.RequireEdges(measuredBands, to);
        Valid.Above(resolution, 0, nameof(resolution));
        var matrix = new double[checked(measuredBands.Size * trueBands.Size)];
        for (var index = 0; index < matrix.Length; index++)
        {
            var (row, column) = Math.DivRem(index, trueBands.Size);
            var share = Below(to[row + 1], column) - Below(to[row], column);
            matrix[index] = share > 1e-12 ? share : 0;
        }

        return new DenseMatrix(trueBands, measuredBands, matrix);

        double Below(double edge, int band) => resolution / (from[band + 1] - from[band])
            * (IntegralOfCdf((edge - from[band]) / resolution) - IntegralOfCdf((edge - from[band + 1]) / resolution));
    }

    /// <summary>∫Φ = zΦ(z) + φ(z).</summary>
    private static double IntegralOfCdf(double z) =>
        z * SpecialFunctions.Erfc(-z / Math.Sqrt(2)) / 2 + Math.Exp(-z * z / 2) / Math.Sqrt(Math.Tau);
}
