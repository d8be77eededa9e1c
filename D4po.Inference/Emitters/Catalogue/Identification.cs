using MathNet.Numerics.Statistics;

namespace D4po.Inference;

/// <summary>
/// Finds which points of different samples are the same source. From the brightest down, a source takes from each sample the one
/// point that best matches it in place and flux.
/// </summary>
internal static class Identification
{
    /// <summary>
    /// A point matches within this many times the position's expected error, but within limits in widths of the PSF.
    /// </summary>
    private const double Errors = 6, Nearest = 0.8, Farthest = 2;

    /// <summary>A source is followed down to this significance, and is listed only if it typically has the second.</summary>
    private const double Faintest = 1.5, FaintestTypical = 2.5;

    private const int Refinements = 3;

    /// <summary>For each source, its point in each sample, or null. They are found one by one as they are asked for.</summary>
    public static IEnumerable<Sighting?[]> Sources(EmitterSky sky, IReadOnlyList<Sighting[]> samples)
    {
        var index = new NearbyIndex<Candidate>(
            sky.Geometry,
            samples.SelectMany((points, sample) =>
                points.Where(point => point.Significance > Faintest).Select(point => new Candidate(sample, point))),
            candidate => candidate.Point.Place,
            Farthest * sky.Scatter);
        foreach (var seed in index.All.OrderByDescending(candidate => candidate.Point.Amplitude))
        {
            if (seed.IsTaken || seed.Point.Significance < FaintestTypical)
            {
                continue;
            }

            Candidate[] members = [seed];
            for (var refinement = 0; refinement < Refinements; refinement++)
            {
                members = Matches(sky, index, members) is [_, ..] matches ? matches : members;
            }

            var source = new Sighting?[samples.Count];
            foreach (var member in members)
            {
                (source[member.Sample], member.IsTaken) = (member.Point, true);
            }

            if (members.Select(member => member.Point.Significance).Median() >= FaintestTypical)
            {
                yield return source;
            }
        }
    }

    /// <summary>The mean of some places, and their scatter in pixels.</summary>
    public static (SkyPoint Mean, double XSpread, double YSpread) Centre(SkyGeometry geometry, IReadOnlyList<SkyPoint> places)
    {
        var offsets = places.Select(place => geometry.Offset(places[0], place)).ToArray();
        var (x, y) = (offsets.Select(offset => offset.X), offsets.Select(offset => offset.Y));
        return (geometry.Moved(places[0], x.Mean(), y.Mean()), x.PopulationStandardDeviation(), y.PopulationStandardDeviation());
    }

    private static Candidate[] Matches(EmitterSky sky, NearbyIndex<Candidate> index, Candidate[] members)
    {
        var centre = Centre(sky.Geometry, [.. members.Select(member => member.Point.Place)]).Mean;
        var amplitude = members.Select(member => member.Point.Amplitude).Median();
        var photons = sky.PhotonsOf(new(EmitterKind.Point, centre, amplitude, 0));
        var precision = Math.Min(members.Select(member => member.Point.Significance).Median(), Math.Sqrt(photons));
        var radius = Math.Max(Math.Clamp(Errors * Math.Sqrt(2) / precision, Nearest, Farthest) * sky.Scatter, 1.5 * sky.Grain);
        Dictionary<int, (Candidate Candidate, double Mismatch)> bySample = [];
        foreach (var candidate in index.Around(centre, radius))
        {
            var apart = sky.Geometry.SquaredDistance(centre, candidate.Point.Place) / (radius * radius);
            if (!candidate.IsTaken && apart < 1)
            {
                var mismatch = apart + Math.Pow(Math.Log(candidate.Point.Amplitude / amplitude), 2);
                bySample[candidate.Sample] = bySample.TryGetValue(candidate.Sample, out var rival) && rival.Mismatch <= mismatch
                    ? rival
                    : (candidate, mismatch);
            }
        }

        return [.. bySample.Values.Select(best => best.Candidate)];
    }

    private sealed class Candidate(int sample, Sighting point)
    {
        public int Sample => sample;

        public Sighting Point => point;

        public bool IsTaken { get; set; }
    }
}
