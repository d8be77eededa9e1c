using System.Numerics.Tensors;

namespace D4po.Inference;

/// <summary>
/// The bins of all observations that hold counts, or the photons themselves. Beyond the total of the expected counts, the Poisson
/// likelihood depends on nothing else, so one source's likelihood costs only as much as there are photons near it.
/// </summary>
/// <remarks>With shared observations a rank lists its own photons, but totals and sums are those of all ranks.</remarks>
internal sealed class PhotonList
{
    public const int Empty = -1;
    public const int Unobserved = -2;

    private readonly Dictionary<string, (int[] Lit, int[] Indices)> bins = [];
    private readonly Lazy<double> saturated;

    /// <summary>The list of a model's own bins.</summary>
    public PhotonList(PhotonModel model)
    {
        Model = model;
        var counts = new List<double>();
        foreach (var observation in model.Observations)
        {
            var (lit, indices) = (new List<int>(), new int[observation.Counts.Size]);
            var values = observation.Counts.Values;
            for (var bin = 0; bin < values.Length; bin++)
            {
                indices[bin] = values[bin] > 0 ? counts.Count : values[bin] == 0 ? Empty : Unobserved;
                if (values[bin] > 0)
                {
                    counts.Add(values[bin]);
                    lit.Add(bin);
                }
            }

            bins[observation.Name] = ([.. lit], indices);
        }

        (Counts, saturated) = ([.. counts], new(Saturated));
    }

    /// <summary>A list that is finer than the model's bins.</summary>
    public PhotonList(PhotonModel model, Readout[] readouts) =>
        (Model, Readouts, Counts, saturated) =
            (model, readouts, [.. readouts.SelectMany(readout => readout.Counts.ToArray())], new(Saturated));

    public PhotonModel Model { get; }

    public double[] Counts { get; }

    /// <summary>One for each observation; null if the list is of the model's own bins.</summary>
    public Readout[]? Readouts { get; }

    /// <summary>The number of entries on all ranks.</summary>
    public double Entries => Sum((_, length) => length);

    private Field Roots => field ??= Field.Wrap(new Unstructured(Counts.Length), Counts).Sqrt();

    /// <summary>The place in this list at which an observation's photons start.</summary>
    public int FirstOf(int observation) => Enumerable.Range(0, observation)
        .Sum(earlier => Readouts?[earlier].Counts.Size ?? LitBins(Model.Observations[earlier]).Length);

    /// <summary>
    /// Adds up what stretches of the list give on all ranks. Shared observations are a stretch each, so that the bits do not
    /// depend on which rank has them; any other list is a single one.
    /// </summary>
    /// <param name="ofStretch">Gets a stretch's first place and its length.</param>
    public double Sum(Func<int, int, double> ofStretch)
    {
        if (Model.Share() is null)
        {
            return ofStretch(0, Counts.Length);
        }

        var (sums, first) = (new List<double>(), 0);
        foreach (var length in Model.Observations.Select(observation => LitBins(observation).Length))
        {
            sums.Add(ofStretch(first, length));
            first += length;
        }

        return Model.Join(sums).Sum();
    }

    /// <summary>The sum of a function of each entry's count, on all ranks.</summary>
    public double Sum(Func<double, double> ofCount) => Sum((first, length) => Counts.Skip(first).Take(length).Sum(ofCount));

    /// <summary>
    /// For each bin of an observation, its place in this list, or <see cref="Empty"/> or <see cref="Unobserved"/>.
    /// </summary>
    public int[] IndicesOf(Observation observation) => bins[observation.Name].Indices;

    /// <summary>The bins of an observation that are listed.</summary>
    public int[] LitBins(Observation observation) => bins[observation.Name].Lit;

    /// <summary>What the list gets of some counts in each observation, and each one's total; zero where they are null.</summary>
    /// <param name="areKnown">Whether they are counts of the known background, rather than of a component.</param>
    public (double[] Listed, double[] Totals) Gather(IEnumerable<Field?> counts, bool areKnown = false)
    {
        var listed = new double[Counts.Length];
        return (listed,
            Model.Join(counts.Select((field, observation) => field is null ? 0 : Add(observation, field, areKnown, listed))));
    }

    /// <summary>The expected counts of the list.</summary>
    public Rates Gather(Snapshot snapshot, double[]? destination = null)
    {
        (destination, var totals) = (destination ?? new double[Counts.Length], new double[Model.Observations.Count]);
        Array.Clear(destination);
        foreach (var (index, observation) in snapshot.Model.Observations.Index())
        {
            var (expected, known) = (snapshot.Expected[observation.Name], Readouts is null ? null : observation.KnownBackground);
            totals[index] = known is null ? Add(index, expected, false, destination)
                : Add(index, expected - known, false, destination) + Add(index, known, true, destination);
        }

        TensorPrimitives.Max(destination, 1e-200, destination);
        return new(destination, Model.Join(totals).Sum());
    }

    /// <summary>√d ln λ for each entry. Its variance, summed, is that of all expected counts in units of their noise.</summary>
    public Field NoisyLogs(double[] expected, Workspace workspace) => NoisyLogs(expected, Roots, workspace);

    /// <summary>The Poisson energy.</summary>
    public double Misfit(Rates rates)
    {
        return rates.Total - Sum(SumOfLogs) + saturated.Value;

        double SumOfLogs(int first, int length)
        {
            using var workspace = new Workspace();
            var roots = Roots.View(new Unstructured(length), first);
            return NoisyLogs(rates.AtPhotons.AsSpan(first, length), roots, workspace).Dot(roots);
        }
    }

    /// <summary>Σ R† (d / λ): a component's flux times this is the photons that fall to it.</summary>
    /// <param name="model">Gives the responses.</param>
    public Field Claims(PhotonModel model, string component, double[] expected) => model.BackProject(component, observation =>
    {
        using var workspace = new Workspace();
        var index = model.Observations.ToList().IndexOf(observation);
        var (first, readout) = (FirstOf(index), Readouts?[index]);
        var ratios = readout is null ? new(observation.Counts.Domain) : workspace.Borrow(readout.Sky.Target).Fill(0);
        var lit = readout is null ? LitBins(observation) : null;
        var values = ratios.Values;
        for (var photon = 0; photon < (lit?.Length ?? ratios.Size - 1); photon++)
        {
            values[lit?[photon] ?? photon] = expected[first + photon] > 1e-100
                ? Counts[first + photon] / expected[first + photon]
                : 0;
        }

        return readout is null ? ratios : readout.Sky.Adjoint * ratios;
    });

    /// <summary>Adds one observation's counts to the list, and returns their total.</summary>
    private double Add(int observation, Field counts, bool areKnown, double[] listed)
    {
        var (part, data) = (new Memory<double>(listed)[FirstOf(observation)..], Model.Observations[observation].Counts);
        if (Readouts is null)
        {
            var (lit, places) = bins[Model.Observations[observation].Name];
            var values = counts.Values;
            var sums = part.Span;
            for (var photon = 0; photon < lit.Length; photon++)
            {
                sums[photon] += values[lit[photon]];
            }

            return Workers.Sum(data.Size, (first, end) => SumObserved(counts.Values[first..end], places.AsSpan(first..end)));
        }

        if ((areKnown ? Readouts[observation].Known : Readouts[observation].Sky) is not { } rows)
        {
            return 0;
        }

        using var workspace = new Workspace();
        var rates = rows.Apply(counts, workspace.Borrow(rows.Target)).Values;
        TensorPrimitives.Add(part.Span[..(rates.Length - 1)], rates[..^1], part.Span[..(rates.Length - 1)]);
        return rates[^1];
    }

    private double Saturated() => Sum(count => count * (Math.Log(count) - 1));

    private static Field NoisyLogs(ReadOnlySpan<double> expected, Field roots, Workspace workspace)
    {
        var logs = workspace.Borrow(roots.Domain);
        TensorPrimitives.Log(expected, logs.Values);
        return Kernels.Multiply(logs, roots, logs);
    }

    private static double SumObserved(ReadOnlySpan<double> values, ReadOnlySpan<int> places)
    {
        var sum = Kernels.Sum(values);
        for (var bin = places.IndexOf(Unobserved); bin >= 0 && bin < places.Length; bin++)
        {
            sum -= places[bin] == Unobserved ? values[bin] : 0;
        }

        return sum;
    }
}

/// <summary>
/// The counts that are expected at each entry of a <see cref="PhotonList"/>, and in all observed bins together.
/// </summary>
internal sealed record Rates(double[] AtPhotons, double Total);

/// <summary>From the counts in an observation's bins to those at photons that are finer, followed by their total.</summary>
/// <param name="Counts">How many photons each entry stands for.</param>
/// <param name="Sky">For the counts of the components.</param>
/// <param name="Known">For those of the known background; null if there are none.</param>
internal sealed record Readout(Field Counts, LinearOperator Sky, LinearOperator? Known)
{
    public Energy Likelihood { get; } = Likelihoods.PoissonEvents(Counts);
}
