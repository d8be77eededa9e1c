namespace D4po.IO;

/// <summary>Warns of responses that were made for other types of event than an observation has.</summary>
internal static class TypeWarnings
{
    /// <summary>The keys that can give a type its share of the photons.</summary>
    private static readonly string[] AreaKeys = ["exposure", "exposure_of", "arf", "dispersion", "responses"];

    /// <summary>Compares the types that the headers of the exposure and the PSF record with those of the events.</summary>
    public static void OfResponses(Setting observation, EventList events, Inputs inputs)
    {
        if (TypesOf(events, inputs) is not { } ours)
        {
            return;
        }

        foreach (var file in FilesOf(observation).Select(name => inputs.Open(name).Fits).OfType<FitsFile>())
        {
            var recorded = new[] { file.Selected ?? file.Find("PSF"), file.Hdus[0] }.OfType<FitsHdu>()
                .Select(hdu => new DataSubspace(hdu.Header).Types).FirstOrDefault(types => types is not null);
            if (recorded is { } theirs && FermiTypes.Plain(theirs) != FermiTypes.Plain(ours))
            {
                inputs.Warn($"{file.Path}: it was made for {FermiTypes.NameOf(theirs)} events, but is given to "
                    + $"{FermiTypes.NameOf(ours)} events of {events.Source}; make it again with evtype={ours}");
            }
        }
    }

    /// <summary>Catches the exposure of a whole list that is given to each of its types, where no header tells.</summary>
    public static void OfOneExposure(
        string list, (Setting Table, string? Type) first, (Setting Table, string? Type) second, Inputs inputs)
    {
        if (first.Type is { } one && second.Type is { } other && one != other
            && first.Table.Peek("exposure")?.Value is not double
            && AreaKeys.All(key => Written(first.Table.Peek(key)) == Written(second.Table.Peek(key))))
        {
            inputs.Warn($"{list}: its events of {one} and of {other} have the same exposure, although "
                + "each type has only its share of the photons; give each its own");
        }

        static string? Written(Setting? setting) => setting is null ? null : TomlWriter.Inline(setting, _ => null);
    }

    /// <summary>What is left by the list's own cut and the choice together; null if neither names Fermi's types.</summary>
    private static long? TypesOf(EventList events, Inputs inputs)
    {
        if (events.Type?.FermiMask is not { } chosen || events.Subspace.Types is not { } cut)
        {
            return events.Type?.FermiMask ?? events.Subspace.Types;
        }

        var common = FermiTypes.Common(cut, chosen);
        if (common is null)
        {
            inputs.Warn($"{events.Source}: it was cut to {FermiTypes.NameOf(cut)} events, so it has only some of those of "
                + $"{events.Type.Name}, and their exposure gives fluxes that are too low; give a list of all types");
        }

        return common ?? chosen;
    }

    private static IEnumerable<Setting> FilesOf(Setting observation)
    {
        var psfs = observation.Peek("psf")?.Items.Select(psf => psf.IsTable ? psf.Peek("file") : psf);
        Setting?[] named = [observation.Peek("exposure"), .. observation.Peek("exposure_of")?.Entries ?? [], .. psfs ?? []];
        return named.OfType<Setting>().Where(setting => setting.Value is string);
    }
}
