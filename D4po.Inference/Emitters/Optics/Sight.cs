namespace D4po.Inference;

/// <summary>How all observations see emitters under one set of corrections of their PSFs.</summary>
internal sealed class Sight(EmitterSky sky, PsfCorrection[] corrections, Optics[] cores)
{
    private readonly Optics[] winged = Array.ConvertAll(cores, optics => optics.WithWings());

    public PsfCorrection[] Corrections => corrections;

    /// <summary>Whether the cores are as large as the corrections call for.</summary>
    public bool HasOwnCores => cores.Zip(corrections).All(pair => pair.First.HasCoreFor(pair.Second));

    /// <inheritdoc cref="Optics.ReachesPhotonsOnce"/>
    public bool ReachesPhotonsOnce { get; } = Array.TrueForAll(cores, optics => optics.ReachesPhotonsOnce);

    public static Sight Of(EmitterSky sky, PsfCorrection[] corrections) =>
        new(sky, corrections, [.. sky.Viewers.Zip(corrections, (viewer, to) => viewer.Optics.Corrected(to, keepsCore: false))]);

    /// <summary>Other corrections with cores as large as these, so that imprints before and after can be compared.</summary>
    public Sight With(PsfCorrection[] others) =>
        new(sky, others, [.. cores.Zip(others, (optics, to) => optics.Corrected(to, keepsCore: true))]);

    /// <summary>Overwrites an imprint with that of an emitter.</summary>
    /// <param name="patch">Scratch space.</param>
    public Imprint Shine(in Emitter emitter, bool withWings, Patch patch, Imprint imprint)
    {
        imprint.Clear();
        imprint.HasWings = withWings;
        if (cores[0].SeesCells)
        {
            sky.Geometry.Cover(emitter, patch, sky.CoarsestSampling);
        }

        foreach (var optics in withWings ? winged : cores)
        {
            optics.Shine(emitter, patch, imprint);
        }

        return imprint;
    }
}
