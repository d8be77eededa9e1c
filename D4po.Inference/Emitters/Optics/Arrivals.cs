using System.Collections;

namespace D4po.Inference;

/// <summary>
/// What follows the PSF in a response, reduced to the bins with counts: for each cell of the image, the ways in which flux that
/// has landed there becomes one of the photons.
/// </summary>
internal sealed class Arrivals
{
    /// <summary>
    /// A true energy that gives less than this share of a typical source's counts in a bin is left out, and the others make up
    /// for it.
    /// </summary>
    private const double Negligible = 2e-3;

    /// <summary>The stamp of an arrival that has the same cell and PSF as the one before it.</summary>
    public const int SameStamp = -1;

    /// <param name="detector">From the blurred flux to the counts.</param>
    /// <param name="stampOfBin">Which PSF each bin of the profile has.</param>
    /// <param name="typicalFlux">A typical source's flux in a cell and a bin, as it reaches the detector.</param>
    public Arrivals(
        LinearOperator detector, SkyCube cube, int width, int[] photonOfBin, int[] stampOfBin, Func<int, int, double> typicalFlux)
    {
        List<Arrival> all = new(photonOfBin.Count(photon => photon >= 0));
        List<Imprint.Tap> taps = [];
        var (cell, bin) = (0, 0);
        Action<int, double> add = (row, weight) =>
        {
            if (photonOfBin[row] >= 0 && weight > 0)
            {
                taps.Add(new(photonOfBin[row], bin, (float)weight));
            }
        };

        // One product tells which columns reach any photon, and most of a sparse sky's do not.
        var reaches = detector.Adjoint * Field.From(detector.Target, row => photonOfBin[row] >= 0 ? 1 : 0);
        Starts = new int[cube.Cells + 1];
        for (; cell < cube.Cells; Starts[++cell] = all.Count)
        {
            taps.Clear();
            for (bin = 0; bin < cube.Bins; bin++)
            {
                if (reaches[cube.IndexOf(cell, bin)] > 0)
                {
                    detector.Column(cube.IndexOf(cell, bin), 0, add);
                }
            }

            if (taps is [var only])
            {
                all.Add(new(cell % width, stampOfBin[only.Bin], only));
            }
            else if (taps.Count > 1)
            {
                all.AddRange(taps.GroupBy(tap => tap.Photon).SelectMany(photon => Of([.. photon], cell)));
                for (var index = all.Count - 1; index > Starts[cell]; index--)
                {
                    all[index] = all[index].Stamp == all[index - 1].Stamp ? all[index] with { Stamp = SameStamp } : all[index];
                }
            }
        }

        (All, Width) = ([.. all], width);
        var met = new BitArray(Math.Max(photonOfBin.Max() + 1, 0));
        AreDistinct = Array.TrueForAll(All, arrival => !met[arrival.Tap.Photon] && (met[arrival.Tap.Photon] = true));

        IEnumerable<Arrival> Of(Imprint.Tap[] ways, int cell)
        {
            double Share(Imprint.Tap tap) => tap.Weight * typicalFlux(cell, tap.Bin) + 1e-300;
            var total = ways.Sum(Share);
            var kept = Array.FindAll(ways, tap => Share(tap) >= Math.Min(Negligible, 0.1 / ways.Length) * total);
            var (scale, usual) = (total / kept.Sum(Share), stampOfBin[kept.MaxBy(Share).Bin]);
            return kept.Select(tap => new Arrival(cell % width, usual, tap with { Weight = (float)(scale * tap.Weight) }));
        }
    }

    /// <summary>The image's width.</summary>
    public int Width { get; }

    /// <summary>Whether each photon has arrived in one way only.</summary>
    public bool AreDistinct { get; }

    /// <summary>By cell.</summary>
    public Arrival[] All { get; }

    /// <summary>Where each cell's arrivals start, and where the last one's end.</summary>
    public int[] Starts { get; }

    /// <param name="Stamp">
    /// The PSF of the photon's likeliest true energy, which is nearly as good and serves all its arrivals.
    /// </param>
    /// <param name="Tap">What unit flux that lands in the cell brings.</param>
    public readonly record struct Arrival(int Column, int Stamp, Imprint.Tap Tap);
}
