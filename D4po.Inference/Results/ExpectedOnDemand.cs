using System.Collections;
using System.Diagnostics.CodeAnalysis;

namespace D4po.Inference;

/// <summary>The expected counts of all observations. Those of other ranks are worked out anew whenever they are read.</summary>
/// <param name="model">The whole model.</param>
/// <param name="own">Those of this rank's observations.</param>
/// <param name="fluxes">The posterior mean of each component.</param>
/// <param name="instrument">That of the inputs of responses and backgrounds.</param>
internal sealed class ExpectedOnDemand(
    PhotonModel model, Dictionary<string, Field> own, Dictionary<string, Field> fluxes, Field instrument)
    : IReadOnlyDictionary<string, Field>
{
    private readonly Dictionary<string, int> indices =
        model.Outlines().Index().ToDictionary(entry => entry.Item.Name, entry => entry.Index);

    public int Count => indices.Count;

    public IEnumerable<string> Keys => model.Outlines().Select(outline => outline.Name);

    public IEnumerable<Field> Values => Keys.Select(name => this[name]);

    public Field this[string key] => own.GetValueOrDefault(key)
        ?? model.At(instrument).Observations[indices[key]].Expected(component => fluxes[component]);

    public bool ContainsKey(string key) => indices.ContainsKey(key);

    public bool TryGetValue(string key, [MaybeNullWhen(false)] out Field value) =>
        (value = ContainsKey(key) ? this[key] : null) is not null;

    public IEnumerator<KeyValuePair<string, Field>> GetEnumerator() => Keys.Zip(Values, KeyValuePair.Create).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
