using System.Globalization;

namespace D4po.IO;

/// <summary>A model made from files, with what they said about coordinates and units.</summary>
public sealed partial class Analysis
{
    private readonly LoadedModel loaded;
    private readonly string? modelFile;

    private Analysis(LoadedModel loaded, string? modelFile = null) => (this.loaded, this.modelFile) = (loaded, modelFile);

    /// <summary>The model, ready for <see cref="Reconstruction.Run"/>.</summary>
    public PhotonModel Model => loaded.Model;

    /// <summary>What the files say that was not applied, and whatever else about them may make the answer wrong.</summary>
    public IReadOnlyList<string> Warnings => loaded.Warnings;

    /// <summary>A hash of all data values and model settings, but not of paths.</summary>
    public string Fingerprint => loaded.Fingerprint;

    /// <summary>Reads a model file and the files that it names.</summary>
    /// <param name="log">Hears what was resampled, assumed or dropped.</param>
    /// <exception cref="InputException">A file is missing or wrong, or the files do not fit together.</exception>
    public static Analysis Load(string modelFile, Action<string>? log = null) => Load(modelFile, log, needsCounts: true);

    /// <summary>
    /// As <see cref="Load(string, Action{string})"/>, but the model does not keep its observations; see
    /// <see cref="Sharing.Observations"/>. Their files are read again when they are needed, and must stay as they are.
    /// </summary>
    /// <inheritdoc cref="Load(string, Action{string})"/>
    public static Analysis LoadOnDemand(string modelFile, Action<string>? log = null) => new(
        new OnDemandLoader(ModelFile.Read(modelFile), new(Path.GetDirectoryName(modelFile) ?? "", log)).Load(),
        Path.GetFullPath(modelFile));

    /// <summary>
    /// Models the counts as diffuse flux and point sources. Each path may end in [NAME] or [NUMBER] to pick an HDU.
    /// </summary>
    /// <inheritdoc cref="Load(string, Action{string})"/>
    public static Analysis FromFiles(string counts, string? exposure = null, string? psf = null, Action<string>? log = null) =>
        FromFilesWithin(new(), counts, exposure, psf, log);

    /// <summary>As <see cref="FromFiles"/>, for a part of the photons.</summary>
    /// <inheritdoc cref="Load(string, Action{string})"/>
    public static Analysis FromFilesWithin(
        Selection selection, string counts, string? exposure = null, string? psf = null, Action<string>? log = null) =>
        Default(inputs => CountsModel.Of(counts, exposure, psf, inputs), selection, log);

    /// <summary>Models a Gammapy map dataset as diffuse flux and point sources, over its known background.</summary>
    /// <inheritdoc cref="Load(string, Action{string})"/>
    public static Analysis FromDataset(string file, Action<string>? log = null) => FromDatasetWithin(new(), file, log);

    /// <summary>As <see cref="FromDataset"/>, for a part of the photons.</summary>
    /// <inheritdoc cref="Load(string, Action{string})"/>
    public static Analysis FromDatasetWithin(Selection selection, string file, Action<string>? log = null) =>
        Default(inputs => DefaultModel.OfDataset(file, inputs), selection, log);

    /// <summary>
    /// Models OGIP spectra as one component "source", seen through the responses that their headers name. A background spectrum
    /// is fitted along with them, as the component "background". A path may end in {ROW} to pick a spectrum of a type II file.
    /// </summary>
    /// <inheritdoc cref="Load(string, Action{string})"/>
    public static Analysis FromSpectra(
        IReadOnlyList<string> files, SpectrumOptions? options = null, Action<string>? log = null) =>
        Default(inputs => SpectrumModel.Of(files, options ?? new(), inputs), null, log);

    /// <summary>Writes a model file that gives this model again. The file that it was loaded from is left as it is.</summary>
    /// <exception cref="InputException">The file cannot be written.</exception>
    public void WriteModel(string path)
    {
        if (Path.GetFullPath(path) != modelFile)
        {
            ModelFile.Write(loaded.Description, path);
        }
    }

    /// <summary>
    /// The default model that version 0.1 made of the same files, with which a run that it started can go on; null if there is
    /// none.
    /// </summary>
    public Analysis? WithFirstDefaults()
    {
        try
        {
            return modelFile is null ? new(ModelLoader.Load(FirstDefaults.Of(loaded.Description), new("", null))) : null;
        }
        catch (InputException)
        {
            return null;
        }
    }

    /// <summary>Loads a description that is made in code, with paths relative to the working folder.</summary>
    internal static Analysis Default(Func<Inputs, Setting> describe, Selection? selection, Action<string>? log)
    {
        var inputs = new Inputs("", log);
        var description = (selection ?? new()).AddTo(describe(inputs));
        foreach (var entries in description.Peek("observation")!.Items.Select(observation => observation.Entries))
        {
            if (entries.Find(entry => entry.Key == "exposure") is { Value: string text } given && !File.Exists(text)
                && double.TryParse(text, CultureInfo.InvariantCulture, out var number))
            {
                entries[entries.IndexOf(given)] = new("exposure", number, given.Place);
            }
        }

        return new(ModelLoader.Load(description, inputs));
    }

    private static Analysis Load(string modelFile, Action<string>? log, bool needsCounts) => new(
        ModelLoader.Load(ModelFile.Read(modelFile), new(Path.GetDirectoryName(modelFile) ?? "", log), needsCounts),
        Path.GetFullPath(modelFile));
}
