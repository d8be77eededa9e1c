namespace D4po.Inference;

/// <summary>The columns of the responses for one cell of the sky, reduced to the bins that hold counts.</summary>
/// <param name="Photons">The places in the <see cref="PhotonList"/> that the cell reaches.</param>
/// <param name="Taps">Which bin of the source's profile reaches which of those places, and how strongly.</param>
/// <param name="Totals">For each bin of the profile, the counts that it brings to all observed bins.</param>
/// <param name="Cost">The number of entries that the columns had.</param>
internal sealed record Footprint(int[] Photons, (int Place, int Bin, double Weight)[] Taps, double[] Totals, int Cost)
{
    /// <summary>Null unless other ranks hold some of the photons; see <see cref="SharedFootprint"/>.</summary>
    public IObservationShare? Share { get; init; }

    /// <summary>
    /// Writes the counts that a profile brings to each of <see cref="Photons"/>, and returns those it brings in all.
    /// </summary>
    public double Predict(ReadOnlySpan<double> profile, Span<double> counts)
    {
        counts.Clear();
        foreach (var (place, bin, weight) in Taps)
        {
            counts[place] += weight * profile[bin];
        }

        return Kernels.Dot(profile, Totals);
    }

    /// <summary>Adds a multiple of predicted counts to the photon list's expected ones, which stay positive.</summary>
    public void Shine(ReadOnlySpan<double> counts, double amplitude, double[] expected)
    {
        for (var place = 0; place < Photons.Length; place++)
        {
            ref var mean = ref expected[Photons[place]];
            mean = double.MaxNative(mean + amplitude * counts[place], 1e-12 * mean);
        }
    }
}

/// <summary>Builds footprints and keeps them for the rest of the run.</summary>
/// <param name="model">Gives the responses.</param>
/// <param name="tolerance">A PSF's wings are left out below this fraction of its peak.</param>
internal sealed class FootprintLibrary(SourceFamily family, PhotonList photons, PhotonModel model, double tolerance)
{
    private readonly Footprint?[] known = new Footprint?[family.Sky.Size];

    private IEnumerable<Observation> Seeing => model.Seeing(family.Component.Name);

    public Footprint this[int cell] => known[cell] ??= model.Share() is { } share
        ? SharedFootprint.Of([.. Seeing.Select(observation => Build(cell, [observation]))], family.Profiles.Size, share)
        : Build(cell, Seeing);

    /// <summary>Builds many footprints on all threads. Those that need other ranks are left to be built in turn.</summary>
    public void Prepare(IReadOnlyList<int> cells) =>
        Workers.For(model.Share() is null ? cells.Count : 0, index => _ = this[cells[index]]);

    private Footprint Build(int cell, IEnumerable<Observation> observations)
    {
        var places = new Dictionary<int, int>();
        var taps = new List<(int Place, int Bin, double Weight)>();
        var totals = new double[family.Profiles.Size];
        var (bin, cost) = (0, 0);
        foreach (var observation in observations)
        {
            var (response, indices) = (observation.Responses[family.Component.Name], photons.IndicesOf(observation));
            void Add(int row, double weight)
            {
                cost++;
                var index = weight != 0 ? indices[row] : PhotonList.Unobserved;
                totals[bin] += index == PhotonList.Unobserved ? 0 : weight;
                if (index >= 0)
                {
                    taps.Add((places.TryAdd(index, places.Count) ? places.Count - 1 : places[index], bin, weight));
                }
            }

            Action<int, double> add = Add;
            for (bin = 0; bin < totals.Length; bin++)
            {
                response.Column(family.FlatIndex(cell, bin), tolerance, add);
            }
        }

        return new([.. places.Keys], [.. taps], totals, cost);
    }
}
