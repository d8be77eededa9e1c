using MathNet.Numerics;

namespace D4po.Inference;

/// <summary>Compares the counts with those that a sample expects.</summary>
internal static class PredictiveCheck
{
    /// <summary>Consecutive bins are merged until they expect this many counts, so that their sums are nearly Gaussian.</summary>
    private const double CountsPerBlock = 20;

    /// <summary>The chance that counts drawn from the sample would have a larger χ² than the observed ones.</summary>
    public static double Probability(PhotonModel model, Dictionary<string, Field> expectedCounts)
    {
        // Shared observations are summed one by one, so that the bits do not depend on which rank has them.
        IEnumerable<IEnumerable<Observation>> groups = model.Share() is null ? [model.Observations] : model.Observations.Chunk(1);
        double[][] sums = [.. model.Join(groups.SelectMany(group => ChiSquareAndBlocks(group, expectedCounts))).Chunk(2)];
        var (chiSquare, blocks) = (sums.Sum(pair => pair[0]), sums.Sum(pair => pair[1]));
        if (blocks == 0)
        {
            return 0.5;
        }

        return double.IsFinite(chiSquare) ? SpecialFunctions.GammaUpperRegularized(blocks / 2, chiSquare / 2) : 0;
    }

    private static double[] ChiSquareAndBlocks(IEnumerable<Observation> observations, Dictionary<string, Field> expectedCounts)
    {
        var (chiSquare, blocks) = (0.0, 0);
        foreach (var observation in observations)
        {
            var counts = observation.Counts.Values;
            var means = expectedCounts[observation.Name].Values;
            var (seen, expected) = (0.0, 0.0);
            for (var bin = 0; bin < counts.Length; bin++)
            {
                if (counts[bin] >= 0)
                {
                    seen += counts[bin];
                    expected += means[bin];
                }

                if (expected >= CountsPerBlock)
                {
                    chiSquare += (seen - expected) * (seen - expected) / expected;
                    (blocks, seen, expected) = (blocks + 1, 0, 0);
                }
            }
        }

        return [chiSquare, blocks];
    }
}
