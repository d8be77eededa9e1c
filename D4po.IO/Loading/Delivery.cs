namespace D4po.IO;

/// <summary>
/// What the file of an observation's photons holds. Beside the photons it may bring bins, responses, a background and flags of
/// its own. Each is a default, which the observation's key of that name replaces; null means that the file says nothing.
/// </summary>
/// <remarks>Whatever is returned as a field or a matrix counts in the fingerprint without more ado.</remarks>
internal abstract class Delivery
{
    /// <summary>The file, for messages.</summary>
    public abstract string Source { get; }

    /// <summary>From true to measured energies.</summary>
    public virtual ResponseMatrix? Dispersion => null;

    /// <summary>The share of the good time in which the detector was not dead.</summary>
    public virtual double LiveShare => 1;

    /// <summary>Whether the exposure belongs to a photon's true direction, and so applies before the PSF.</summary>
    public virtual bool ExposesBeforePsf => false;

    /// <summary>False for a measurement of the background alone, whose bins have nothing to do with the model's axes.</summary>
    public virtual bool SeesSky => true;

    /// <summary>The file that the header names for the key 'dispersion' or 'arf'.</summary>
    public virtual Setting? Linked(string key) => null;

    /// <summary>Hears of the photons of all observations, before any response is asked for.</summary>
    public virtual void Meet(IReadOnlyList<Delivery> all)
    {
    }

    /// <summary>Hears which bins are used in the end: those whose counts are not NaN. Observations tell in their order.</summary>
    public virtual void Use(IReadOnlyList<AxisInfo> axes, Field counts)
    {
    }

    /// <summary>Cells for the model that suit it better than <see cref="Cells"/> do.</summary>
    public virtual AxisInfo? ModelCells(AxisDeclaration axis) => null;

    /// <summary>The file's own cells along an axis; under a dispersion, the measured energies.</summary>
    public virtual AxisInfo? Cells(AxisDeclaration axis) => null;

    /// <summary>The unit in which the file gives places on an axis for which it has no cells.</summary>
    public virtual string? UnitOf(AxisDeclaration axis) => null;

    /// <summary>The photons in each bin, and NaN where nothing was observed.</summary>
    public abstract Field Counts(IReadOnlyList<AxisInfo> axes);

    /// <summary>The counts one by one, at their exact places and with the PSF of their own energy.</summary>
    public virtual IEnumerable<Photon>? Photons(IReadOnlyList<AxisInfo> axes, RadialTable psf) => null;

    /// <summary>In seconds.</summary>
    public virtual GoodTimes? GoodTimes(IReadOnlyList<AxisInfo> axes) => null;

    /// <summary>The whole exposure, good time included, but for an area that <see cref="Dispersion"/> carries.</summary>
    /// <param name="axes">
    /// Those of the counts. For a flux from the sky under a dispersion, energy is true energy, in bands of any width.
    /// </param>
    /// <param name="instrumental">Whether it is for a component that lives on the bins of the counts.</param>
    public virtual Exposure? Exposure(IReadOnlyList<AxisInfo> axes, bool instrumental) => null;

    /// <param name="model">The model's axes that the observation has.</param>
    /// <param name="axes">The axes of the counts, in the same order.</param>
    public virtual Psf? Psf(IReadOnlyList<AxisInfo> model, IReadOnlyList<AxisInfo> axes) => null;

    /// <summary>
    /// A dispersion that varies across the sky, from the product of <paramref name="exposed"/> to that of the counts' axes.
    /// <see cref="Dispersion"/> must then give a typical one, from which the true energies are chosen.
    /// </summary>
    public virtual LinearOperator? VaryingDispersion(IReadOnlyList<AxisInfo> exposed, IReadOnlyList<AxisInfo> axes) => null;

    /// <summary>Counts that are known to be expected in each bin; NaN where they are unknown.</summary>
    public virtual Field? Background(IReadOnlyList<AxisInfo> axes) => null;

    /// <summary>The known background from a file of the photons' own kind, which needs scaling; null for any other.</summary>
    public virtual Field? BackgroundFrom(Setting setting, IReadOnlyList<AxisInfo> axes) => null;

    /// <summary>A factor for each bin of the counts. It applies last, and also beside an exposure that the model gives.</summary>
    public virtual Field? Efficiency(IReadOnlyList<AxisInfo> axes, bool instrumental) => null;

    /// <summary>These apply as well as the observation's own masks.</summary>
    public virtual IEnumerable<Mask> Masks(IReadOnlyList<AxisInfo> axes) => [];
}
