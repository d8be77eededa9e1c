namespace D4po.IO;

/// <summary>What an observation's files say about each axis of the model.</summary>
internal sealed record AxisOffers(string Name, bool SeesSky, AxisInfo?[] Cells, AxisInfo?[] Limits, string?[] Units)
{
    public static AxisOffers Of(ObservedData data, AxisDeclaration[] axes) => new(
        data.Name, data.SeesSky, Array.ConvertAll(axes, data.Offer), Array.ConvertAll(axes, data.Limits),
        Array.ConvertAll(axes, data.UnitOf));
}

/// <summary>What results need to know of an observation beside its counts and responses.</summary>
/// <param name="Measured">See <see cref="ObservedData.Measured"/>.</param>
/// <param name="BringsResponses">See <see cref="LoadedModel.BringsResponses"/>.</param>
internal sealed record LoadedObservation(
    string Name, IReadOnlyList<AxisInfo> Axes, GoodTimes? GoodTimes, EnergyRange? Measured, bool BringsResponses)
{
    public static LoadedObservation Of(ObservedData data, ObservationReader reader, Inputs inputs) => new(
        reader.Name, reader.Axes, reader.GoodTimes, data.Measured(reader.Axes),
        data.Delivery is not (null or CountsReader) && (inputs.Format > 1 || data.Table.Peek("events") is null));
}

/// <summary>A component, where it lives, and the unit of its flux.</summary>
internal sealed record LoadedComponent(View View, Component Component, string? FluxUnit);
