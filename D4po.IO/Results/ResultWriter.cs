namespace D4po.IO;

/// <summary>Writes reconstructions and simulations of a loaded model.</summary>
internal sealed class ResultWriter(LoadedModel loaded)
{
    public void Write(Reconstruction result, string path)
    {
        RequireSameLayout(result.Model, nameof(result));
        FitsWriter.Write(path, fits =>
        {
            fits.WriteEmpty([
                .. Identity(),
                new("METHOD", $"{result.Method}".ToLowerInvariant()),
                new("CONVERGE", result.Diagnostics.Converged, "whether the method met its stopping rule"),
                new("INPUTS", loaded.Fingerprint),
            ]);
            var maps = new MapWriter(fits);
            foreach (var (name, axes, unit) in loaded.Components)
            {
                maps.Write(ResultLayout.Mean(name), axes, result[name].Mean.ToArray(), unit);
                maps.Write(ResultLayout.Spread(name), axes, result[name].StandardDeviation.ToArray(), unit);
            }

            WriteExpected(maps, result.Expected);
            SourceTable.Write(fits, result.Sources, loaded);
            foreach (var (name, axes, unit) in loaded.Components)
            {
                WriteSpectra(fits, result[name]);
                if (result.Samples is { } samples)
                {
                    maps.Write(ResultLayout.Samples(name), [AxisInfo.Plain("sample", samples.Count), .. axes],
                        Stacked(samples, name), unit);
                }
            }

            WriteAxes(fits, maps);
        });
    }

    /// <summary>Writes the counts and truth.fits, and returns the description that reconstructs them.</summary>
    public Setting Write(Simulation simulation, string folder)
    {
        RequireSameLayout(simulation.Model, nameof(simulation));
        FitsWriter.Write(Path.Combine(folder, "truth.fits"), fits =>
        {
            fits.WriteEmpty(Identity());
            var maps = new MapWriter(fits);
            foreach (var (name, axes, unit) in loaded.Components)
            {
                maps.Write(ResultLayout.Mean(name), axes, simulation.Fluxes[name].ToArray(), unit);
            }

            WriteExpected(maps, simulation.Expected);
            WriteAxes(fits, maps);
        });

        var description = loaded.Description;
        Setting[] observations = [.. description["observation"]!.Items.Select((table, index) =>
        {
            var ((_, axes, goodTimes), file) = (loaded.Observations[index], CountsFile(index));
            var counts = simulation.Model.Observations[index].Counts;
            FitsWriter.Write(Path.Combine(folder, file), fits => WriteCounts(fits, axes, counts, goodTimes));
            string[] keys = goodTimes is null ? ["counts"] : ["counts", "gti"];
            return table.With(["counts", "events", "gti"], keys.Select(key => new Setting(key, file, file)));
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
        maps.Write("COUNTS", axes, counts.ToArray(), "count");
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
                [new("LEARNED", spectrum.Learned, "false if the model gave the spectrum")]);
        }
    }

    private static double[] Stacked(Minimizers.PosteriorSamples samples, string component)
    {
        var size = samples[0][component].Size;
        var stack = new double[checked(samples.Count * size)];
        for (var sample = 0; sample < samples.Count; sample++)
        {
            samples[sample][component].Values.CopyTo(stack.AsSpan(sample * size));
        }

        return stack;
    }

    private void RequireSameLayout(PhotonModel model, string parameter)
    {
        if (!Layout(model).SequenceEqual(Layout(loaded.Model)))
        {
            throw new ArgumentException(
                "This comes from a model with other components, observations or axes than the analysis has.", parameter);
        }

        static IEnumerable<(string, Domain)> Layout(PhotonModel model) =>
            model.Components.Select(component => (component.Name, component.Domain))
            .Concat(model.Observations.Select(observation => (observation.Name, observation.Counts.Domain)));
    }

    private FitsCard[] Identity() =>
    [
        new(ResultLayout.FormatKeyword, ResultLayout.Format, "version of this file's layout"),
        new("CREATOR", $"D4PO {typeof(ResultWriter).Assembly.GetName().Version?.ToString(3)}"),
        .. loaded.Components.Select((component, index) => new FitsCard($"COMP{index + 1}", component.Name)),
        .. loaded.Observations.Select((observation, index) => new FitsCard($"OBS{index + 1}", observation.Name)),
    ];

    private void WriteExpected(MapWriter maps, IReadOnlyDictionary<string, Field> expected)
    {
        foreach (var (name, axes, _) in loaded.Observations)
        {
            maps.Write(
                ResultLayout.Expected(loaded.Observations.Count > 1 ? name : null), axes, expected[name].ToArray(), "count");
        }
    }

    private void WriteAxes(FitsWriter fits, MapWriter maps)
    {
        maps.Finish();
        foreach (var axis in loaded.Axes.Where(axis => axis is { IsOnSky: false, HasCoordinates: true }))
        {
            fits.WriteTable(
                $"AXIS_{axis.Name.ToUpperInvariant()}",
                [new("LOW", [.. axis.Edges.SkipLast(1)], axis.Unit), new("HIGH", [.. axis.Edges.Skip(1)], axis.Unit)]);
        }

        if (loaded.Observations[0].Axes.FirstOrDefault(
            axis => axis.Kind == AxisKind.Energy && Units.IsEnergy(axis.Unit)) is { } energy)
        {
            EnergyAxis.Write(fits, new(EnergyAxis.Name, energy.Unit, [.. energy.Edges], AreEdges: true));
        }
    }
}
