namespace Nifty.Operators;

/// <summary>
/// Blurs HEALPix maps with a round point-spread function. The flux of a pixel is taken as spread evenly over it, and each
/// entry is the share of that flux that lands in another pixel, so beams far narrower than a pixel come out right. Photons
/// are conserved, and no entry is negative. A beam is a sparse stencil up to eight pixels; what lies beyond goes through the
/// harmonic transform.
/// </summary>
public sealed class SphericalBeam : LinearOperator
{
    private const int LargestReach = 8;

    /// <summary>The share of photons dropped as too far away, and again as in entries too small to matter.</summary>
    private const double Tail = 5e-4;

    private readonly HealpixSphere sphere;
    private readonly WedgeConvolution cores;
    private readonly BeamStencil[] stencils;
    private readonly LinearOperator?[] halos;
    private readonly RadialProfile[] wholes;

    /// <summary>Builds the beams.</summary>
    /// <param name="domain">A <see cref="HealpixSphere"/>, or a product with one as its last factor.</param>
    /// <param name="profile">
    /// Gets a slice, the flat index into the leading factors, and an angle from 0 to 180 degrees. Returns the density per solid
    /// angle, in any normalisation. It is called only here, from one thread.
    /// </param>
    public SphericalBeam(Domain domain, Func<int, double, double> profile) : base(domain, domain)
    {
        sphere = domain.Factors is [.., HealpixSphere last] ? last : throw new ArgumentException(
            $"A beam needs a HEALPix sphere as the last factor of its domain, but got {domain}.", nameof(domain));
        var pixelSize = Math.Sqrt(sphere.CellVolume(0));
        var (profiles, profileOfSlice) = DistinctProfiles(profile, domain.Size / sphere.Size, RadialProfile.EdgesFor(pixelSize));

        var reach = LargestReach * pixelSize;
        var parts = Array.ConvertAll<RadialProfile, (RadialProfile Core, RadialProfile? Halo)>(
            profiles, whole => whole.Reach(Tail) > reach ? whole.Split(reach) : (whole, null));
        var symmetry = new HealpixSymmetry(sphere);
        var pattern = new StencilPattern(symmetry, [.. parts.Select(part => part.Core.Cut(Tail * part.Core.Total))]);
        var smooth = new Lazy<BeamHalo>(() => new(sphere.Nside));
        var built = new (BeamStencil Stencil, LinearOperator? Halo)[parts.Length];
        Workers.For(parts.Length, beam => built[beam] = (
            new(pattern, beam, parts[beam].Core.Total, Tail * parts[beam].Core.Total),
            parts[beam].Halo is { } halo ? smooth.Value.For(halo, sphere) : null));

        cores = new WedgeConvolution(symmetry, pattern.Slots.Pixels);
        stencils = Array.ConvertAll(profileOfSlice, beam => built[beam].Stencil);
        halos = Array.ConvertAll(profileOfSlice, beam => built[beam].Halo);
        wholes = Array.ConvertAll(profileOfSlice, beam => profiles[beam]);
    }

    /// <summary>The share of a slice's photons that land per steradian, at an angle in degrees from their source.</summary>
    public double Density(int slice, double degrees) => wholes[slice].DensityAt(double.DegreesToRadians(degrees));

    /// <inheritdoc/>
    public override Structure Structure => halos.All(halo => halo is null) ? Structure.SelfAdjoint : Structure.None;

    /// <inheritdoc/>
    public override void Column(int index, double tolerance, Action<int, double> entry)
    {
        var (slice, pixel) = Math.DivRem(index, sphere.Size);
        cores.Column(stencils[slice], pixel, index - pixel, tolerance, entry);
        halos[slice]?.Column(pixel, tolerance, (row, value) => entry(index - pixel + row, value));
    }

    /// <inheritdoc/>
    protected override void Forward(Field input, Field output) => Blur(input, output, adjoint: false);

    /// <inheritdoc/>
    protected override void Backward(Field input, Field output) => Blur(input, output, adjoint: true);

    private static (RadialProfile[] Profiles, int[] OfSlice) DistinctProfiles(Func<int, double, double> profile, int slices,
        double[] edges)
    {
        ArgumentOutOfRangeException.ThrowIfZero(slices);
        List<RadialProfile> distinct = [];
        var ofSlice = new int[slices];
        for (var slice = 0; slice < slices; slice++)
        {
            var next = RadialProfile.Of(profile, slice, edges);
            ofSlice[slice] = distinct.FindIndex(known => known.Shares.SequenceEqual(next.Shares));
            if (ofSlice[slice] < 0)
            {
                ofSlice[slice] = distinct.Count;
                distinct.Add(next);
            }
        }

        return ([.. distinct], ofSlice);
    }

    private void Blur(Field input, Field output, bool adjoint)
    {
        void BlurSlice(int slice)
        {
            var (from, to) = (input.View(sphere, slice * sphere.Size), output.View(sphere, slice * sphere.Size));
            cores.Apply(stencils[slice], from, to);
            halos[slice]?.AddTo(from, to, adjoint);
        }

        // Whole slices keep the work of each thread in its own cache. If there are only a few, the threads share each one.
        var whole = stencils.Length >= 4 * Workers.Count ? stencils.Length : 0;
        Workers.For(whole, BlurSlice);
        for (var slice = whole; slice < stencils.Length; slice++)
        {
            BlurSlice(slice);
        }
    }
}
