using System.Runtime.CompilerServices;

namespace D4po.Inference;

/// <param name="Slots">The rows of the table of profiles.</param>
/// <param name="Turns">The turns of each sweep.</param>
/// <param name="States">Each chain's emitters at the start, or after the last round of the warm-up.</param>
internal sealed record StoredEmitters(int Slots, int Turns, PackedEmitters[] States)
{
    /// <summary>A state is loaded several times in a round, and its light takes a convolution of the whole sky.</summary>
    private static readonly ConditionalWeakTable<PackedEmitters, Light> Lights = [];

    /// <summary>Null until the warm-up has learned it.</summary>
    public Population? Points { get; init; }

    public EmitterState OfChain(int chain) => EmitterState.Unpack(States[chain % States.Length]);

    /// <summary>
    /// A posterior with the first chain's emitters. Their information is taken at its most, that of their photons.
    /// </summary>
    public LatentPosterior In(LatentPosterior posterior, EmitterSky sky) => OfChain(0).In(
        posterior, new(sky.Family, Slots), sky, emitter => sky.PhotonsOf(emitter),
        sky.Detail is null ? null : Lights.GetValue(States[0], _ => LightOfFirst(sky)));

    private Light LightOfFirst(EmitterSky sky)
    {
        var (scene, profiles) = (new ImprintedEmitters(sky), sky.MeanProfiles(Slots));
        scene.Load(OfChain(0), profiles);
        return new(scene, profiles);
    }
}
