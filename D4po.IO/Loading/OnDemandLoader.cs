namespace D4po.IO;

/// <summary>
/// Builds a model that holds one observation at a time. Their files are read once for the axes, once more to be checked, and
/// again whenever the model needs them.
/// </summary>
internal sealed class OnDemandLoader
{
    private readonly Setting description;
    private readonly Inputs inputs;
    private readonly AxisDeclaration[] declarations;
    private readonly ComponentReader[] readers;
    private readonly IReadOnlyList<Setting> tables;
    private readonly AxisInfo[] axes;
    private readonly List<string> units = [];

    /// <summary>Spectra of the background alone, of which other observations must hear. They are small.</summary>
    private readonly List<Delivery> backgrounds = [];

    /// <summary>The names of the components that each observation sees.</summary>
    private readonly string[][] seen;

    private readonly LoadedComponent[] components;

    /// <summary>What each observation's first reading found, and a hash of its values.</summary>
    private readonly List<(LoadedObservation Facts, ulong Digest)> known = [];

    private readonly List<(string Component, Setting Table, string? Unit)> exposures = [];

    public OnDemandLoader(Setting description, Inputs inputs)
    {
        (this.description, this.inputs) = (description, inputs);
        (declarations, readers) = ModelLoader.Declared(description, inputs);
        axes = ModelLoader.Axes(
            description, declarations, ModelLoader.Read(description, "observation", Survey, offer => offer.Name), inputs);
        tables = description["observation"]!.Items;
        seen = [.. tables.Select(table => ModelLoader.ComponentsOf(table, readers))];
        components = Array.ConvertAll(readers, Build);
    }

    public LoadedModel Load()
    {
        var model = description.Blamed(() => new PhotonModel(components.Select(part => part.Component), tables.Count, Observe));
        foreach (var component in exposures.GroupBy(entry => entry.Component, entry => (entry.Table, entry.Unit)))
        {
            ModelLoader.RequireOneUnit(component.Key, component);
        }

        description.RequireAllUsed();
        inputs.Note([.. known.Select(observation => BitConverter.UInt64BitsToDouble(observation.Digest))]);
        return ModelLoader.Finish(description, model, axes, [.. known.Select(entry => entry.Facts)], components, inputs);
    }

    private AxisOffers Survey(Setting table, string defaultName)
    {
        var data = new ObservedData(table, defaultName, declarations, needsCounts: true, inputs);
        backgrounds.AddRange(data.Delivery is { SeesSky: false } background ? [background] : []);
        var offers = AxisOffers.Of(data, declarations);
        inputs.CloseFiles();
        return offers;
    }

    private (ObservedData Data, ObservationReader Reader) Open(int index)
    {
        var data = new ObservedData(
            tables[index], ModelLoader.DefaultName(index, tables.Count), declarations, needsCounts: true, inputs);
        data.Delivery?.Meet(backgrounds);
        return (data, new(data, axes, units, inputs));
    }

    private int FirstSeeing(string component) => Array.FindIndex(seen, names => names.Contains(component));

    private LoadedComponent Build(ComponentReader reader)
    {
        ObservationReader[] first = FirstSeeing(reader.Name) is >= 0 and var index ? [Open(index).Reader] : [];
        var view = reader.ViewFrom(first, axes);
        var exposure = first[0].ExposureOf(view);
        var component = reader.Build(view, exposure);
        inputs.CloseFiles();
        return new(view, component, exposure.FluxUnit);
    }

    private Observation Observe(int index)
    {
        var isNew = index == known.Count;
        var ((observation, facts), digest) = inputs.Digested(() =>
        {
            var (data, reader) = Open(index);
            (View View, Component Component)[] parts = [.. readers.Zip(components)
                .Where(pair => seen[index].Contains(pair.First.Name))
                .Select(pair => (ViewOf(pair.First, pair.Second.View, reader, index), pair.Second.Component))];
            var exposed = Array.ConvertAll(parts, part => (part.View.Component, reader.Table, reader.ExposureOf(part.View).Unit));
            exposures.AddRange(isNew ? exposed : []);
            return (reader.Observe(parts), LoadedObservation.Of(data, reader, inputs));
        });
        inputs.CloseFiles();
        known.AddRange(isNew ? [(facts, digest)] : []);
        return digest == known[index].Digest ? observation : throw tables[index].Error(
            $"the files of '{observation.Name}' have changed since they were first read",
            "Leave them as they are while a run shares its observations, and start it again.");
    }

    /// <summary>A component may live on the bins of its first observation, and each reading of that makes those anew.</summary>
    private View ViewOf(ComponentReader component, View first, ObservationReader reader, int index)
    {
        if (index == FirstSeeing(component.Name))
        {
            return component.ViewFrom([reader], axes);
        }

        component.RequireAxes(first.Axes.Select(axis => axis.Name), reader);
        return first;
    }
}
