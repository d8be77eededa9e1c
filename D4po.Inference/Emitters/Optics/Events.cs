using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace D4po.Inference;

/// <summary>One observation's photons at their exact places, with what its response gives each apart from the PSF.</summary>
internal sealed class Events
{
    /// <summary>A true energy that gives less than this share of what the likeliest gives to a photon is left out.</summary>
    private const double Negligible = 1e-4;

    /// <summary>An exposure that changes by more than this share from cell to cell has an edge.</summary>
    private const double Edge = 0.2;

    /// <summary>The places from which the share of a PSF that falls inside an edge is estimated.</summary>
    private const int EdgeSamples = 64;

    private readonly SkyCube cube;
    private readonly Imprint.Tap[] taps;
    private readonly int[] starts;

    /// <summary>By cell and bin, the observed counts that unit flux brings if it lands there.</summary>
    private readonly float[] exposure;

    /// <summary>For each cell, 1 if it is at an edge and −1 if not; 0 until that is asked.</summary>
    private readonly sbyte[] atEdge;

    /// <param name="first">The place of its first photon in the <see cref="PhotonList"/>.</param>
    public Events(
        Observation observation, Listing listing, LinearOperator response, SkyCube cube, SkyGeometry geometry, int first)
    {
        var (given, psfs) = (listing.Photons, listing.Psfs);
        (this.cube, Geometry, Reach) = (cube, geometry, psfs.Values.Max(psf => psf.Reach));
        Index = new(geometry, given, photon => photon.Place, Reach);
        Arrivals = Array.ConvertAll(Index.All, photon => (geometry.FrameAt(photon.Place).Place, psfs[photon.Psf]));
        Counts = Field.From(
            new Unstructured(given.Count), entry => listing.ArePixels ? observation.Counts[Index.All[entry].Bin] : 1);
        (Typical, PsfWidth) = (listing.Typical, listing.PsfWidth);

        (exposure, atEdge) = (new float[cube.Cells * cube.Bins], new sbyte[cube.Cells]);
        var found = Array.ConvertAll(Index.All, _ => new List<Imprint.Tap>(1));
        foreach (var layer in EvenCounts.Of(response, cube))
        {
            foreach (var (index, photon) in Index.All.Index())
            {
                found[index].Add(new(first + index, layer.BinOf(photon.Bin), (float)layer.Counts[photon.Bin]));
            }

            for (var row = 0; row < layer.Counts.Size; row++)
            {
                var observed = observation.Counts[row] >= 0 ? (float)layer.Counts[row] : 0;
                exposure[row % cube.Cells * cube.Bins + layer.BinOf(row)] += observed;
            }
        }

        starts = new int[found.Length + 1];
        foreach (var (index, ways) in found.Index())
        {
            var least = Negligible * ways.Max(way => way.Weight);
            ways.RemoveAll(way => !(way.Weight > least));
            starts[index + 1] = starts[index] + ways.Count;
        }

        taps = [.. found.SelectMany(ways => ways)];
    }

    public SkyGeometry Geometry { get; }

    /// <summary>The photons, in the order of the <see cref="PhotonList"/>.</summary>
    public NearbyIndex<Photon> Index { get; }

    /// <summary>For each photon, its place by <see cref="SkyGeometry.FrameAt"/> and its PSF.</summary>
    public (Vector3 Place, GaussianMixture Psf)[] Arrivals { get; }

    /// <summary>How many photons each stands for.</summary>
    public Field Counts { get; }

    /// <summary>How far the widest PSF is followed, in pixels.</summary>
    public double Reach { get; }

    /// <inheritdoc cref="EmitterSky.PsfWidth"/>
    public double PsfWidth { get; }

    /// <summary>The PSF whose width is nearest to that.</summary>
    public GaussianMixture Typical { get; }

    /// <summary>Where the photons of a point land: equally likely offsets in pixels.</summary>
    public (double X, double Y)[] Landings => field ??= Sunflower.Of(EdgeSamples, Typical.RadiusHolding);

    /// <summary>Of each plane of the counts that has any.</summary>
    private Dictionary<int, GaussianMixture> PsfOfPlane => field ??= Index.All.Zip(Arrivals)
        .DistinctBy(entry => entry.First.Bin / cube.Cells)
        .ToDictionary(entry => entry.First.Bin / cube.Cells, entry => entry.Second.Psf);

    /// <summary>Adds what a photon gets from a unit of flux that lands at its place with some density.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddTaps(int photon, float density, Imprint imprint)
    {
        foreach (var tap in taps.AsSpan(starts[photon]..starts[photon + 1]))
        {
            imprint.Add(tap with { Weight = density * tap.Weight });
        }
    }

    /// <summary>Adds the counts that an emitter brings for each bin.</summary>
    public void AddTotals(in Emitter emitter, double[] totals)
    {
        var cell = Geometry.CellOf(emitter.Place);
        if ((atEdge[cell] == 0 ? atEdge[cell] = (sbyte)(IsAtEdge(cell) ? 1 : -1) : atEdge[cell]) < 0)
        {
            Add(cell, Typical.Followed, totals);
            return;
        }

        // Shape and PSF are sampled in different orders, so that their offsets add independently.
        var shape = Sunflower.Of(emitter, EdgeSamples);
        foreach (var (sample, (x, y)) in Landings.Index())
        {
            var (fromX, fromY) = shape[sample * 27 % EdgeSamples];
            var landing = Geometry.Moved(emitter.Place, fromX + x, fromY + y);
            Add(Geometry.CellOf(landing), Typical.Followed / EdgeSamples, totals);
        }
    }

    /// <summary>The cells that a point's photons land in, by the <see cref="Landings"/>.</summary>
    public IEnumerable<(int Cell, int Bin, double Share)> Scattered(SkyPoint place) =>
        from landed in Landings.CountBy(at => Geometry.CellOf(Geometry.Moved(place, at.X, at.Y)))
        where landed.Key >= 0
        from bin in Enumerable.Range(0, cube.Bins)
        select (landed.Key, bin, (double)landed.Value / Landings.Length);

    /// <summary>The same on a sphere that resolves the PSFs, by their values at the centres of its pixels.</summary>
    public IEnumerable<(int Cell, int Bin, double Share)> Spread(SkyPoint place, PsfCorrection correction)
    {
        var (centre, stretch) = (Geometry.Moved(place, correction.ShiftX, correction.ShiftY), Math.Exp(correction.LogStretch));
        var degrees = Math.Min(correction.Widened((int)Reach + 1) * Geometry.UnitsPerPixel, 180);
        return
            from cell in ((HealpixSphere)Geometry.Space).Disc(centre.X, centre.Y, degrees)
            let distance = Math.Sqrt(Geometry.SquaredDistance(centre, Geometry.CentreOf(cell)))
            from bin in Enumerable.Range(0, cube.Bins)
            select (cell, bin, PsfOfPlane.GetValueOrDefault(bin, Typical).At(distance, stretch, correction.Variance));
    }

    private void Add(int cell, double share, double[] totals)
    {
        for (var bin = 0; cell >= 0 && bin < totals.Length; bin++)
        {
            totals[bin] += share * exposure[cell * cube.Bins + bin];
        }
    }

    private bool IsAtEdge(int cell)
    {
        double Level(int at) => at < 0 ? 0 : TensorPrimitives.Sum<float>(exposure.AsSpan(at * cube.Bins, cube.Bins));
        var (centre, step) = (Geometry.CentreOf(cell), Math.Max(1, Typical.RadiusHolding(0.9)));
        return Enumerable.Range(0, 9).Select(near => Geometry.Moved(centre, step * (near % 3 - 1), step * (near / 3 - 1)))
            .Any(place => Math.Abs(Level(Geometry.CellOf(place)) - Level(cell)) > Edge * Level(cell));
    }
}
