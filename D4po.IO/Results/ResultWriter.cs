using D4po.Model.Latent;

namespace D4po.IO;

/// <summary>Writes reconstructions and simulations of a loaded model.</summary>
internal sealed class ResultWriter(LoadedModel loaded)
{
    private readonly ResultLayout layout = new([.. loaded.Components.Select(component => component.Name)]);

    /// <summary>The energies that the fluxes of an HDU cover.</summary>
    public static FitsCard[] RangeCards(EnergyRange? range) =>
        range is null ? [] : [new("E_MIN", range.Low), new("E_MAX", range.High), new("E_UNIT", range.Unit)];

    public void Write(Answers answers, string path) => FitsWriter.Write(path, fits =>
    {
        var result = answers.Result;
        fits.WriteEmpty([
            .. Identity(),
            new("METHOD", $"{result.Method}".ToLowerInvariant()),
            new("CONVERGE", result.Diagnostics.Converged, "whether the method met its stopping rule"),
            new("INPUTS", loaded.Fingerprint),
            .. RangeCards(loaded.Selected),
        ]);
        var (maps, sources) = (new MapWriter(fits), new SourceTable(answers, loaded));
        foreach (var (name, axes, unit) in loaded.Components)
        {
            FitsCard[] kind = loaded.Instrumental.Contains(name) ? [new("INSTRUMT", true, "no part of the sky")] : [];
            maps.Write(ResultLayout.Mean(name), axes, result[name].Mean, unit, further: kind);
            maps.Write(ResultLayout.Spread(name), axes, result[name].StandardDeviation, unit);
        }

        WriteExpected(maps, result.Expected);
        sources.WriteSources(fits);
        foreach (var (name, axes, unit) in loaded.Components)
        {
            WriteSpectra(fits, result[name]);
            if (result.Samples is { } samples)
            {
                maps.Write(
                    ResultLayout.Samples(name), [AxisInfo.Plain("sample", samples.Count), .. axes], Stacked(samples, name), unit);
            }
        }

        ParameterTable.Write(fits, layout.Added("PARAMETERS"), result.Parameters);
        FeatureWriter.Write(fits, result, loaded);
        sources.WriteLimits(fits, layout.Added("UPPER_LIMITS"));
        WriteDerived(fits, maps, answers);
        WriteAxes(fits, maps, answers);
    });

    /// <param name="expected">The expected counts, if they are to be written too.</param>
    public void WriteTruth(
        IReadOnlyDictionary<string, Field> fluxes, IReadOnlyDictionary<string, Field>? expected, string path) =>
        FitsWriter.Write(path, fits =>
        {
            fits.WriteEmpty(Identity());
            var maps = new MapWriter(fits);
            foreach (var (name, axes, unit) in loaded.Components)
            {
                maps.Write(ResultLayout.Mean(name), axes, fluxes[name], unit);
            }

            if (expected is not null)
            {
                WriteExpected(maps, expected);
            }

            WriteAxes(fits, maps);
        });

    /// <summary>Writes the counts and truth.fits, and returns the description that reconstructs them.</summary>
    public Setting Write(Simulation simulation, string folder)
    {
        RequireSameLayout(simulation.Model, nameof(simulation));
        WriteTruth(simulation.Fluxes, simulation.Expected, Path.Combine(folder, "truth.fits"));
        var description = loaded.Description;
        Setting[] observations = [.. description["observation"]!.Items.Select((table, index) =>
        {
            var ((_, axes, goodTimes), file) = (loaded.Observations[index], CountsFile(index));
            var counts = simulation.Model.Observations[index].Counts;
            FitsWriter.Write(Path.Combine(folder, file), fits => WriteCounts(fits, axes, counts, goodTimes));
            string[] keys = goodTimes is null ? ["counts"] : ["counts", "gti"];
            return table.With(["counts", "events", TypeChoice.Key, "gti"], keys.Select(key => new Setting(key, file, file)));
        })];

        // An event list may have given an axis its unit.
        Setting[] declared = [.. description["axis"]!.Items.Zip(loaded.Axes, (table, axis) =>
            axis is { IsOnSky: false, Unit: { } unit } && (table.Peek("from") ?? table.Peek("edges")) is not null
                ? table.With(["unit"], new Setting("unit", unit, folder))
                : table)];
        return description.With(
            ["axis", "observation"], new("axis", declared, folder), new("observation", observations, folder));
    }

    public string CountsFile(int observation) =>
        loaded.Observations.Count == 1 ? "counts.fits" : $"counts-{loaded.Observations[observation].Name}.fits";

    private static void WriteCounts(FitsWriter fits, IReadOnlyList<AxisInfo> axes, Field counts, GoodTimes? goodTimes)
    {
        var maps = new MapWriter(fits);
        maps.Write("COUNTS", axes, counts, "count");
        maps.Finish();
        if (goodTimes?.Intervals is { } intervals)
        {
            fits.WriteTable("GTI", [
                new("START", [.. intervals.Select(good => good.Start)], "s"),
                new("STOP", [.. intervals.Select(good => good.Stop)], "s"),
            ]);
        }
    }

    private static void WriteSpectra(FitsWriter fits, ComponentEstimate estimate)
    {
        foreach (var spectrum in estimate.Spectra)
        {
            fits.WriteTable(
                $"SPECTRUM_{estimate.Component.Name}_{spectrum.Name}".ToUpperInvariant(),
                [
                    new("K", spectrum.Bands.Centres.ToArray()),
                    new("POWER", spectrum.Power.ToArray()),
                    new("LOG_POWER_STD", spectrum.LogPowerStandardDeviation.ToArray()),
                ],
                [
                    new("LEARNED", spectrum.Learned, "false if the model gave the spectrum"),
                    .. Known("R_HAT", spectrum.RHat, "the largest in four ranges of K"),
                    .. Known("ESS", spectrum.EffectiveSamples, "the fewest effective samples there"),
                ]);
        }
    }

    /// <summary>A header cannot hold an infinite number.</summary>
    private static FitsCard[] Known(string keyword, double? value, string comment) =>
        value is { } number && double.IsFinite(number) ? [new(keyword, number, comment)] : [];

    private static Field Stacked(Minimizers.PosteriorSamples samples, string component)
    {
        var size = samples[0][component].Size;
        var stack = new Field(new Unstructured(checked(samples.Count * size)));
        for (var sample = 0; sample < samples.Count; sample++)
        {
            samples[sample][component].Values.CopyTo(stack.Values[(sample * size)..]);
        }

        return stack;
    }

    public void RequireSameLayout(PhotonModel model, string parameter)
    {
        if (!Layout(model).SequenceEqual(Layout(loaded.Model)))
        {
            throw new ArgumentException(
                "This comes from a model with other components, observations or axes than the analysis has.", parameter);
        }

        static IEnumerable<(string, Domain)> Layout(PhotonModel model) =>
            model.Components.Select(component => (component.Name, component.Domain))
            .Concat(model.Outlines().Select(observation => (observation.Name, observation.Bins)));
    }

    private FitsCard[] Identity() =>
    [
        new(ResultLayout.FormatKeyword, ResultLayout.Format, "version of this file's layout"),
        new("CREATOR", $"D4PO {typeof(ResultWriter).Assembly.GetName().Version?.ToString(3)}"),
        .. loaded.Components.Select((component, index) => new FitsCard($"COMP{index + 1}", component.Name)),
        .. loaded.Observations.Select((observation, index) => new FitsCard($"OBS{index + 1}", observation.Name)),
    ];

    private void WriteDerived(FitsWriter fits, MapWriter maps, Answers answers)
    {
        var physical = new PhysicalWriter(fits, maps, layout, answers);
        var sky = loaded.Components.Where(component => !loaded.Instrumental.Contains(component.Name)).ToArray();
        if (sky.DistinctBy(component => component.Unit).ToArray() is [var (_, axes, unit)])
        {
            physical.WriteTotal(axes, unit);
        }

        physical.WriteIntensities();
        physical.WriteCurves();
        foreach (var part in answers.Sky)
        {
            SketchTables.Write(fits, layout, part.Name, part.Sketch);
        }
    }

    private void WriteExpected(MapWriter maps, IReadOnlyDictionary<string, Field> expected)
    {
        foreach (var (name, axes, _) in loaded.Observations)
        {
            maps.Write(ResultLayout.Expected(loaded.Observations.Count > 1 ? name : null), axes, expected[name], "count");
        }
    }

    private void WriteAxes(FitsWriter fits, MapWriter maps, Answers? answers = null)
    {
        maps.Finish();
        foreach (var axis in loaded.Axes.Where(axis => axis is { IsOnSky: false, HasCoordinates: true }))
        {
            OutputColumn[] weights =
                axis.Kind == AxisKind.Time && answers is not null ? [new("WEIGHT", answers.TimeWeights(axis))] : [];
            fits.WriteTable(
                ResultLayout.Axis(axis.Name),
                [new("LOW", [.. axis.Edges.SkipLast(1)], axis.Unit), new("HIGH", [.. axis.Edges.Skip(1)], axis.Unit), .. weights],
                [new("KIND", $"{axis.Kind}".ToLowerInvariant())]);
        }

        if (loaded.Observations[0].Axes.FirstOrDefault(
            axis => axis.Kind == AxisKind.Energy && Units.IsEnergy(axis.Unit)) is { } energy)
        {
            EnergyAxis.Write(fits, new(EnergyAxis.Name, energy.Unit, [.. energy.Edges], AreEdges: true));
        }
    }
}
