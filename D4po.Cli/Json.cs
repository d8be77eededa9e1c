using System.Text.Json.Nodes;

namespace D4po.Cli;

/// <summary>Builds JSON without reflection, which would cost more start-up time than the writing itself.</summary>
internal static class Json
{
    /// <summary>JSON has no NaN or infinity; they become null.</summary>
    public static JsonNode? Number(double? value) => value is { } number && double.IsFinite(number) ? number : null;

    /// <summary>Values for a picture, in single precision where that has the range.</summary>
    public static JsonArray Short(IEnumerable<double> values) =>
        Array(values, value => float.IsNormal((float)value) ? (JsonNode)(float)value : Number(value));

    public static JsonNode? Numbers(params (string Name, double Value)[] items) =>
        Object(items.Select(item => (item.Name, Number(item.Value))));

    public static JsonArray Array<T>(IEnumerable<T> items, Func<T, JsonNode?> convert) => new([.. items.Select(convert)]);

    public static JsonObject Object(IEnumerable<(string Name, JsonNode? Value)> items) =>
        new(items.Select(item => KeyValuePair.Create(item.Name, item.Value)));
}
