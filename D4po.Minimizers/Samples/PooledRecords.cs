namespace D4po.Minimizers;

/// <summary>The records of all chains, taken together.</summary>
/// <param name="records">One for each chain, all with the same names.</param>
public sealed class PooledRecords(IReadOnlyList<SampleRecord> records)
{
    /// <summary>Each chain's record.</summary>
    public IReadOnlyList<SampleRecord> Chains => records;

    /// <summary>The number of samples in all chains.</summary>
    public int Count => records.Sum(record => record.Count);

    /// <summary>How many of a number of kept samples fall to one of several chains.</summary>
    public static int KeptShare(int kept, int chain, int chains) => (kept + chains - 1 - chain) / chains;

    /// <summary>The mean and the variance of a map.</summary>
    public (Field Mean, Field Variance) Moments(string map, Domain domain) => Moments(map, new Field(domain), new Field(domain));

    /// <summary>The rows with a name, chain after chain.</summary>
    public IEnumerable<double[]> Rows(string name) => records.SelectMany(record => record.RowsOf(name));

    /// <summary>At most so many of the samples that were kept whole, spread evenly over each chain.</summary>
    public IEnumerable<double[]> Kept(int count) =>
        from chain in records.Index()
        let kept = chain.Item.Kept
        let share = Math.Min(KeptShare(count, chain.Index, records.Count), kept.Count)
        from index in Enumerable.Range(0, share)
        select kept[(int)((long)index * kept.Count / share)];

    /// <summary>The estimate of every parameter and recorded quantity, in the order of their names.</summary>
    /// <param name="areChains">Whether R-hat and effective samples have a meaning.</param>
    public ParameterEstimate[] Parameters(bool areChains = true) =>
    [
        .. records[0].Quantities.Where(entry => entry.Value.Role == QuantityRole.Parameter)
            .OrderBy(entry => entry.Key, StringComparer.Ordinal)
            .Select(entry => new ParameterEstimate(
                entry.Key, entry.Value.Unit, Traces(entry.Key).SelectMany(trace => trace),
                areChains ? OfQuantity(entry.Key) : null)),
    ];

    /// <summary>The estimates of a field's learned spectra, from what an <see cref="InputRecorder"/> has recorded.</summary>
    /// <param name="areChains">Whether R-hat and effective samples have a meaning.</param>
    public IEnumerable<PowerEstimate> Spectra(GaussianField field, bool areChains = true)
    {
        foreach (var (f, factor) in field.Factors.Index().Where(entry => entry.Item.IsLearned))
        {
            var (mean, variance) = Moments(InputRecorder.SpectraName(field), field.Spectra);
            var prefix = InputRecorder.RangePrefix(field, factor);
            Mixing[] ranges = [.. records[0].Quantities.Keys
                .Where(name => areChains && name.StartsWith(prefix, StringComparison.Ordinal))
                .Select(OfQuantity)];
            yield return new(
                InputRecorder.Label(field), factor.Name,
                mean.View(factor.Bands!, field.OffsetOf(f)).Exp(), variance.View(factor.Bands!, field.OffsetOf(f)).Sqrt(),
                ranges.MinBy(range => range.EffectiveSamples) is { } worst
                    ? worst with { RHat = ranges.Max(range => range.RHat) }
                    : null);
        }
    }

    /// <summary>How well two or more chains agree on every quantity, and on every map that is to be judged.</summary>
    public IEnumerable<Mixing> Judge() => records[0].Quantities.Keys.Select(OfQuantity)
        .Concat(records[0].Maps.Where(entry => entry.Value.Judgement != MapJudgement.None)
            .Select(entry => OfMap(entry.Key) with { Share = entry.Value.Share }));

    /// <summary>Adds the moments to two fields of zeros.</summary>
    private (Field Mean, Field Variance) Moments(string map, Field mean, Field variance)
    {
        var (domain, count) = (mean.Domain, Count);
        foreach (var sums in records.Select(record => record.Maps[map]))
        {
            Kernels.AddScaled(mean, 1.0 / count, Field.Wrap(domain, sums.Sum), mean);
            Kernels.AddScaled(variance, 1.0 / count, Field.Wrap(domain, sums.Squares), variance);
        }

        var correction = count / Math.Max(count - 1.0, 1);
        return (mean, Kernels.Apply(variance, mean, variance, (square, average, result) =>
        {
            for (var index = 0; index < result.Length; index++)
            {
                result[index] = correction * Math.Max(0, square[index] - average[index] * average[index]);
            }
        }));
    }

    private IEnumerable<IReadOnlyList<double>> Traces(string name) => records.Select(record => record.Quantities[name].Values);

    private Mixing OfQuantity(string name) => Mixing.Of(name, Traces(name)) with
    {
        Share = records[0].Quantities[name].Role == QuantityRole.Check ? Mixing.CheckShare : 1,
    };

    /// <summary>A map is judged as a whole, by how far the chains' means differ against its variance.</summary>
    private Mixing OfMap(string name)
    {
        var first = records[0].Maps[name];
        using var workspace = new Workspace();
        var cells = new Unstructured(first.Sum.Length);
        var (mean, variance) = Moments(name, workspace.Borrow(cells).Fill(0), workspace.Borrow(cells).Fill(0));
        double Weighted(Func<int, double> valueAt) => Workers.Sum(mean.Size, (start, end) =>
        {
            var sum = 0.0;
            for (var bin = start; bin < end; bin++)
            {
                sum += first.Judgement == MapJudgement.Even ? valueAt(bin) : mean[bin] > 0 ? valueAt(bin) / mean[bin] : 0;
            }

            return sum;
        });

        var between = records.Sum(record =>
        {
            var (sum, share) = (record.Maps[name].Sum, 1.0 / record.Count);
            return Weighted(bin => (share * sum[bin] - mean[bin]) * (share * sum[bin] - mean[bin]));
        });
        var total = Weighted(bin => variance[bin]);
        if (!(total > 1e-14 * Weighted(bin => mean[bin] * mean[bin])))
        {
            return double.IsNaN(total) ? new(name, double.PositiveInfinity, 0) : new(name, 1, Count);
        }

        var within = Math.Max(total - between / records.Count, 1e-6 * total);
        return new(name, Math.Sqrt(total / within), Math.Min(Count, total * records.Count * (records.Count - 1) / between));
    }
}
