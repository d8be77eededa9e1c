using System.CommandLine;

namespace D4po.Cli;

/// <summary>The ways to tell reconstruct about the photons, and which flags go with each.</summary>
internal sealed class InputFlags
{
    private readonly Option<string> counts =
        Flags.Path("--counts", "FILE", "Binned photon counts or a light curve; the model is then chosen from the data");
    private readonly Option<string> dataset = Flags.Path("--dataset", "FILE", "A Gammapy map dataset");
    private readonly Option<string[]> events = Flags.Paths("--events", "Event lists, as missions deliver them");
    private readonly Option<string[]> spectrum =
        Flags.Paths("--spectrum", "OGIP spectra; their headers lead to response, area and background");
    private readonly Option<string[]> eventType =
        Flags.Paths("--event-type", "The types of --events to use, such as front back; each is fitted with its own responses");
    private readonly Option<string[]> exposure =
        Flags.Paths("--exposure", "The exposure for --counts or --events, or a number; one for each --event-type");
    private readonly Option<string[]> psf =
        Flags.Paths("--psf", "The point spread function for --counts or --events; one for each --event-type");
    private readonly Option<string[]> rmf = Flags.Paths("--rmf", "The response matrix for --events, or those for --spectrum");
    private readonly Option<string[]> arf = Flags.Paths("--arf", "The effective area for --events, or those for --spectrum");
    private readonly Option<string[]> background = Flags.Paths("--background", "The background spectra for --spectrum, or none");
    private readonly Option<EnergyRange?> energy = Flags.Energy("The measured energies to use, such as 0.5:7keV");
    private readonly Option<(double Lon, double Lat)?> centre =
        Flags.Direction("--centre", "The middle of the map of --events, in degrees in their equatorial frame");
    private readonly Option<double?> width = Flags.Number<double>(
        "--width", "The side of the map of --events, in degrees", "above 0 and at most 180", side => side is > 0 and <= 180);
    private readonly Option<double?> pixelSize = Flags.Number<double>(
        "--pixel-size", "The side of a pixel of --events, in degrees", "above 0 and at most 90", side => side is > 0 and <= 90);
    private readonly Option<string[]> region = Flags.Paths("--region", "DS9 regions; only the sky inside them is used");
    private readonly Option<string[]> exclude = Flags.Paths("--exclude", "DS9 regions whose sky is left out");
    private readonly Option<(double Lon, double Lat)[]> upperLimits =
        Flags.Directions(
            "--upper-limit", "Limit the flux of a point source here, in degrees in the map's frame; may be repeated");

    public InputFlags() => eventType.HelpName = "TYPE...";

    public Argument<string?> Model { get; } =
        new("MODEL") { Description = "A model file (TOML)", Arity = ArgumentArity.ZeroOrOne };

    public Option[] Options =>
    [
        .. Photons, eventType, exposure, psf, rmf, arf, background, energy, centre, width, pixelSize, region, exclude,
        upperLimits,
    ];

    private Option[] Photons => [counts, dataset, events, spectrum];

    /// <summary>The file that stands for the input in messages.</summary>
    public string Name(ParseResult parsed) =>
        parsed.GetValue(Model) ?? Photons.Select(parsed.GetResult).FirstOrDefault(given => given is not null)?.Tokens[0].Value
            ?? "";

    /// <summary>Whether the command line is one that the default models of format 1 served.</summary>
    public bool PredatesFormat2(ParseResult parsed) => parsed.GetValue(Model) is null
        && Options.Except([counts, dataset, exposure, psf]).All(option => parsed.GetResult(option) is null);

    public Analysis Load(ParseResult parsed, Sharing share, Action<string> log)
    {
        var (photons, name) = (Checked(parsed), Name(parsed));
        if (share == Sharing.Observations)
        {
            return photons is null ? Analysis.LoadOnDemand(name, log) : throw ToolException.Usage(
                $"--share observations needs a model file, as {photons.Name} reads all data at once. A run on a few of the files "
                + "writes a model.toml, to which you can add the others.");
        }

        var selection = new Selection
        {
            Energy = parsed.GetValue(energy),
            Regions = parsed.GetValue(region) ?? [],
            Exclusions = parsed.GetValue(exclude) ?? [],
            UpperLimits = parsed.GetValue(upperLimits) ?? [],
        };
        return photons == counts ? Analysis.FromFilesWithin(selection, name, One(parsed, exposure), One(parsed, psf), log)
            : photons == dataset ? Analysis.FromDatasetWithin(selection, name, log)
            : photons == events ? Analysis.FromEvents(parsed.GetValue(events)!, ForEvents(parsed, selection), log)
            : photons == spectrum ? Analysis.FromSpectra(parsed.GetValue(spectrum)!, ForSpectra(parsed), log)
            : Analysis.Load(name, log);
    }

    private string? One(ParseResult parsed, Option<string[]> option) => parsed.GetValue(option) switch
    {
        null or [] => null,
        [var only] => only,
        _ => throw ToolException.Usage(
            $"with {(parsed.GetResult(counts) is null ? events : (Option)counts).Name}, {option.Name} takes one file."),
    };

    /// <summary>The files of a flag go with the types in their order, or one goes with all.</summary>
    private string? OfType(ParseResult parsed, Option<string[]> option, int type) => parsed.GetValue(option) switch
    {
        null or [] => null,
        [var only] => only,
        var each when each.Length == parsed.GetValue(eventType)!.Length => each[type],
        _ => throw ToolException.Usage($"{option.Name} takes one file for each {eventType.Name}, in the same order."),
    };

    private EventOptions ForEvents(ParseResult parsed, Selection selection) => new()
    {
        Selection = selection,
        Centre = parsed.GetValue(centre),
        Width = parsed.GetValue(width),
        PixelSize = parsed.GetValue(pixelSize),
        Exposure = parsed.GetResult(eventType) is null ? One(parsed, exposure) : null,
        Psf = parsed.GetResult(eventType) is null ? One(parsed, psf) : null,
        Types = [.. (parsed.GetValue(eventType) ?? [])
            .Select((name, type) => (name, OfType(parsed, exposure, type), OfType(parsed, psf, type)))],
        Rmf = One(parsed, rmf),
        Arf = One(parsed, arf),
    };

    private SpectrumOptions ForSpectra(ParseResult parsed) => new()
    {
        Energy = parsed.GetValue(energy),
        Responses = parsed.GetValue(rmf) ?? [],
        Areas = parsed.GetValue(arf) ?? [],
        Backgrounds = parsed.GetValue(background) ?? [],
    };

    /// <summary>The flag that names the photons, or null for a model file.</summary>
    private Option? Checked(ParseResult parsed)
    {
        var given = Array.FindAll(Options, option => parsed.GetResult(option) is not null);
        var photons = (parsed.GetValue(Model), given.Intersect(Photons).ToArray()) switch
        {
            (['-', '-', ..] and var word, _) => throw ToolException.Usage(
                $"'{word}' is not understood. See 'd4po reconstruct --help'."),
            (not null, []) => null,
            (null, [var only]) => only,
            _ => throw ToolException.Usage(
                $"give exactly one of: a model file; {string.Join("; ", Photons.Select(option => option.Name))}."),
        };
        Option[] allowed = photons is null ? []
            : photons == events ? [.. Options.Except([background])]
            : photons == spectrum ? [spectrum, rmf, arf, background, energy]
            : photons == counts ? [counts, exposure, psf, energy, region, exclude, upperLimits]
            : [dataset, energy, region, exclude, upperLimits];
        return given.Except(allowed).FirstOrDefault() is { } stray
            ? throw ToolException.Usage(photons is null
                ? $"give exactly one of a model file and the flags that describe the data, such as {stray.Name}."
                : $"{stray.Name} does not go with {photons.Name}.")
            : photons;
    }
}
