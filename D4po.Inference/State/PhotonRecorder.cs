namespace D4po.Inference;

/// <summary>
/// Records what is about photons in a sample: fluxes, sources, the components' own numbers and the predictive check.
/// </summary>
internal sealed class PhotonRecorder(RunContext context, LatentPosterior posterior)
{
    private const string PredictiveName = "predictive";
    private const string InstrumentName = "the instrument's inputs";
    private const string TotalName = "the sky's total flux";

    /// <summary>A source in a cell has its profile recorded while it sends at least so many photons.</summary>
    private const double FewestPhotons = 0.3;

    /// <summary>
    /// The maps of a zoned image are made from at least this many samples, and from half as many again as are to be effective.
    /// </summary>
    private const int FewestReplayed = 48;

    private const string PositionsName = "replayed positions", EmittersName = "replayed emitters";

    private readonly SketchRecorder sketches = context.Sketches;
    private readonly NamedDomain instrument = posterior.Model.InstrumentInputs();

    /// <summary>The named inputs that a kept sample holds: all but any that has a component's name.</summary>
    public NamedDomain KeptInputs { get; } =
        posterior.NamedInputs.Subset(posterior.NamedInputs.Names.Except(posterior.Parts.Select(part => part.Name)));

    /// <summary>The domain of a kept sample: the compact flux of each component, and the named inputs.</summary>
    public NamedDomain SampleDomain =>
        field ??= new NamedDomain(posterior.Parts.Select(part => (part.Name, context.CompactDomainOf(part)))).Union(KeptInputs);

    /// <summary>The name of the rows that hold each sample's amplitudes, slot by slot.</summary>
    public static string Amplitudes(LatentSources part) => $"amplitudes of {part.Name}";

    /// <summary>The name of the rows that hold each sample's fluxes, summed over each slot's profile.</summary>
    public static string SlotTotals(LatentSources part) => $"totals of {part.Name}";

    /// <summary>The name of the rows that hold, for each slot that is not dark, its number and then its profile.</summary>
    public static string LitProfiles(LatentSources part) => $"profiles of {part.Name}";

    /// <summary>The components whose sum is the sky's total flux; none if they share no domain.</summary>
    public static LatentComponent[] SkyParts(LatentPosterior posterior) =>
        posterior.Parts.Where(part => !part.Component.IsInstrumental).ToArray() is var parts &&
        parts.All(part => part.Component.Domain == parts[0].Component.Domain) ? parts : [];

    public static Field TotalVariance(PooledRecords records, Domain domain) => records.Moments(TotalName, domain).Variance;

    /// <summary>The mean and the variance of a component's compact flux.</summary>
    public static (Field Mean, Field Variance) Moments(PooledRecords records, LatentComponent part, Domain? domain = null) =>
        records.Moments(FluxName(part), domain ?? part.CompactFlux.Target);

    public static double PredictiveProbability(PooledRecords records) => records.Rows(PredictiveName).Average(row => row[0]);

    /// <summary>The inputs of responses and backgrounds, with each parameter at its posterior mean.</summary>
    public Field MeanInstrument(PooledRecords records)
    {
        var means = records.Parameters(areChains: false).ToDictionary(estimate => estimate.Name);
        return posterior.Likelihood.Find<Parameter>()
            .Where(parameter => instrument.Names.Contains(parameter.Name) && means.ContainsKey(parameter.Name))
            .Aggregate(records.Moments(InstrumentName, instrument).Mean, (all, parameter) =>
                all.TakeParts(parameter.At(means[parameter.Name].Mean)));
    }

    /// <summary>
    /// Adds to a sample. The snapshot may date from before the last move of the sources, whose fluxes are taken from the
    /// position and from the emitters.
    /// </summary>
    public void Record(SampleRecord record, Field position, Snapshot snapshot, EmitterSample? emitters = null)
    {
        using var workspace = new Workspace();
        var sky = SkyParts(posterior);
        var total = sky.Length > 1 && Zoned is null ? workspace.Borrow(sky[0].Component.Domain).Fill(0) : null;
        foreach (var part in posterior.Parts.Where(part => part is not LatentEmitters))
        {
            var flux = part is LatentSources ? LatentPosterior.Evaluate(part.CompactFlux, position) : snapshot.Fluxes[part.Name];
            if (part.Name == emitters?.Sky.Host)
            {
                emitters.AddClumps(flux = flux.CopyTo(workspace.Borrow(flux.Domain)));
            }

            // Clumps switch like sources, so their fine structure needs as few samples; the expected counts are then judged in
            // full.
            var share = part.Name == emitters?.Sky.Host ? Mixing.CheckShare : 1;
            record.AddMap(FluxName(part), flux, part is LatentSources ? MapJudgement.None : MapJudgement.ByInverseMean, share);
            foreach (var (name, value) in part.Quantities(position, flux))
            {
                record.AddQuantity(name, value);
            }

            if (part is LatentSources sources)
            {
                RecordCells(record, sources, position[sources.AmplitudeName].Exp(), flux);
            }
            else if (Zoned is null)
            {
                sketches.Record(record, part.Name, flux);
            }

            if (total is not null && sky.Contains(part))
            {
                Kernels.Add(total, (part as LatentSources)?.Place.Apply(flux, workspace.Borrow(total.Domain)) ?? flux, total);
            }
        }

        if (emitters is not null)
        {
            emitters.Record(record);
            sketches.Record(record, emitters.Sky.Name, emitters.Blended
                .Select(point => (emitters.Sky.Geometry.CellOf(point.Place), (SkyPoint?)point.Place, point.Flux)));
        }

        if (total is not null)
        {
            emitters?.AddPoints(total);
            record.AddMap(TotalName, total, MapJudgement.None);
        }

        record.AddMap(InstrumentName, new Field(instrument).TakeParts(position), MapJudgement.None);
        if (Zoned is not null)
        {
            var wanted = (int)Math.Ceiling(
                Math.Max(FewestReplayed, 1.5 * context.Options.EffectiveSamples ?? 0) / context.Options.FirstChains);
            record.AddSpacedRow(PositionsName, wanted, position.ToArray);
            record.AddSpacedRow(EmittersName, wanted, emitters!.State.Pack().ToNumbers);
        }
        else if (context.Detail is null)
        {
            record.AddRow(PredictiveName, [PredictiveCheck.Probability(snapshot.Model, snapshot.Expected)]);
        }
    }

    /// <summary>The maps of a zoned image on the given pixels, from the samples that were kept for that.</summary>
    public PooledRecords Replay(PooledRecords records)
    {
        var (record, sky) = (new SampleRecord(), context.Emitters!);
        foreach (var (values, numbers) in records.Rows(PositionsName).Zip(records.Rows(EmittersName)))
        {
            context.SolverCancellation.ThrowIfCancellationRequested();
            using var workspace = new Workspace();
            var (position, host) = (Field.Wrap(posterior.Domain, values), posterior[sky.Host!]);
            var profiles = LatentPosterior.Evaluate(((LatentEmitters)posterior[sky.Name]).Profiles, position);
            var emitters = new EmitterSample(sky, EmitterState.Unpack(PackedEmitters.FromNumbers(numbers)), profiles, _ => 0, 0);
            var zoned = LatentPosterior.Linearize(host.Flux, position, workspace).Value;
            var flux = Zoned!.Lift(zoned, workspace.Borrow(sky.Cube.Domain));
            emitters.AddClumps(flux);
            record.AddMap(FluxName(host), flux, MapJudgement.None);
            sketches.Record(record, host.Name, flux);
            emitters.AddPoints(flux);
            record.AddMap(TotalName, flux, MapJudgement.None);
            record.Finish(0, () => []);
        }

        return new([record]);
    }

    /// <summary>Records a whole sample of a method without chains.</summary>
    /// <param name="inputs">The position whose parameters and spectra are recorded.</param>
    /// <param name="kept">How many of the record's samples are to be had whole.</param>
    public void RecordDraw(SampleRecord record, Field position, Snapshot snapshot, Field inputs, int kept)
    {
        Record(record, position, snapshot);
        Inputs.Record(inputs, record);
        record.Finish(kept, () => Whole(position));
    }

    /// <summary>A sample on <see cref="SampleDomain"/>.</summary>
    public double[] Whole(Field position, EmitterSample? emitters = null)
    {
        var values = new double[SampleDomain.Size];
        var sample = Field.Wrap(SampleDomain, values).TakeParts(new Field(KeptInputs).TakeParts(position));
        foreach (var part in posterior.Parts.Where(part => part is not LatentEmitters))
        {
            using var workspace = new Workspace();
            var flux = LatentPosterior.Linearize(part.CompactFlux, position, workspace).Value;
            _ = Zoned?.Lift(flux, sample[part.Name]) ?? flux.CopyTo(sample[part.Name]);
        }

        emitters?.AddPoints(sample[emitters.Sky.Name]);
        if (emitters?.Sky.Host is { } host)
        {
            emitters.AddClumps(sample[host]);
        }

        return values;
    }

    private void RecordCells(SampleRecord record, LatentSources part, Field amplitudes, Field flux)
    {
        var (family, bins) = (part.Family, part.Family.Profiles);
        record.AddRow(Amplitudes(part), amplitudes.ToArray());
        record.AddRow(SlotTotals(part), (new Broadcast(flux.Domain, 0).Adjoint * flux).ToArray());
        int[] lit = [.. Enumerable.Range(0, part.Cells.Length).Where(slot =>
            family.HasFixedPositions || amplitudes[slot] * family.PhotonsPerAmplitude[part.Cells[slot]] > FewestPhotons)];
        double[] Profile(int slot) => flux.View(bins, slot * bins.Size).ToArray();
        record.AddRow(LitProfiles(part), [.. lit.SelectMany(slot => Profile(slot).Prepend(slot))]);
        sketches.Record(record, part.Name, lit.Select(slot => (part.Cells[slot], (SkyPoint?)null, Profile(slot))));
    }

    private ZonedImage? Zoned => context.Detail as ZonedImage;

    private InputRecorder Inputs => field ??= new(posterior.Energy, PhotonGeometry.HeldInputs(posterior));

    private static string FluxName(LatentComponent part) => $"the flux of {part.Name}";
}
