namespace D4po.Inference;

/// <summary>How one observation sees an emitter, at a cost that follows the photons near it.</summary>
internal abstract class Optics
{
    /// <summary>Whether <see cref="Corrected"/> can change the PSF.</summary>
    public virtual bool IsAdjustable => false;

    /// <summary>Whether an emitter must be laid out on the sky's cells to be seen.</summary>
    public virtual bool SeesCells => true;

    /// <summary>Whether no imprint has two taps for one photon.</summary>
    public virtual bool ReachesPhotonsOnce => false;

    /// <summary>
    /// The fast form if the response starts with a convolution of the image, else the one that serves any response.
    /// </summary>
    public static Optics Of(LinearOperator response, SkyCube cube, SkyGeometry sky, int[] photonOfBin, TypicalSource shape) =>
        (Optics?)StampOptics.TryCreate(response, cube, sky, photonOfBin, shape) ?? new ColumnOptics(response, cube, photonOfBin);

    /// <summary>Adds the core of the PSF, which is all that the difference between two nearby states needs.</summary>
    /// <param name="patch">The cells that the emitter covers; empty unless the optics <see cref="SeesCells"/>.</param>
    public abstract void Shine(in Emitter emitter, Patch patch, Imprint imprint);

    /// <param name="keepsCore">
    /// Whether the core stays as large as it is, so that imprints before and after can be compared.
    /// </param>
    public virtual Optics Corrected(PsfCorrection correction, bool keepsCore) => this;

    /// <inheritdoc cref="Sensitivity.ThroughCore"/>
    /// <returns>Null if the wings are never left out.</returns>
    public virtual double? ThroughCore(int cell, ReadOnlySpan<double> profile) => null;

    /// <summary>The same PSF with its wings in the core.</summary>
    public virtual Optics WithWings() => this;

    /// <summary>Whether the core is as large as a correction calls for.</summary>
    public virtual bool HasCoreFor(PsfCorrection correction) => true;

    /// <summary>The PSF at a distance in pixels, over its peak; null if that is not known.</summary>
    public virtual double? Falloff(double distance) => null;

    /// <summary>
    /// The step of the response that blurs, as it was given and as it is corrected here; null if nothing is corrected.
    /// </summary>
    public virtual (LinearOperator Given, LinearOperator Corrected)? Blur => null;
}

/// <summary>A component's domain seen as the cells of the sky times the bins of a profile along all other axes.</summary>
/// <param name="Inner">The size of the axes after the sky.</param>
internal readonly record struct SkyCube(Domain Domain, int SkyFactor, int Cells, int Bins, int Inner)
{
    public static SkyCube Of(Domain domain, int skyFactor) => new(
        domain, skyFactor, domain.Factors[skyFactor].Size, domain.Size / domain.Factors[skyFactor].Size,
            domain.BatchAround(skyFactor).Inner);

    public int IndexOf(int cell, int bin) => (bin / Inner * Cells + cell) * Inner + bin % Inner;
}

/// <summary>A source's flux in each bin of its profile, and how its photons are shared among those bins.</summary>
internal sealed record TypicalSource(double[] Profile, double[] PhotonShares)
{
    public static TypicalSource Of(SourceFamily family) => new(family.MeanProfile.ToArray(), family.PhotonShares.ToArray());
}
