using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace D4po.Inference;

/// <summary>
/// Sees an emitter at the exact places of the photons, each through its own PSF. A blob counts as a Gaussian here, and a ridge
/// as a row of them.
/// </summary>
internal sealed class EventOptics(Events events, PsfCorrection correction) : Optics
{
    /// <summary>A ridge's Gaussians are this many of its resolved widths apart, at which its brightness is even.</summary>
    private const double BeadSpacing = 2;

    private const int MostBeads = 32;

    /// <summary>A clump is followed to this many standard deviations.</summary>
    private const double Tail = 3.5;

    private readonly float squaredStretch = (float)Math.Exp(2 * correction.LogStretch);

    /// <summary>A quarter of a pixel's solid angle; zero on a flat sky.</summary>
    private readonly float quarterPixel = events.Geometry is SphereGeometry ? (float)(Math.PI / events.Geometry.Space.Size) : 0;

    public override bool IsAdjustable => true;

    public override bool SeesCells => false;

    public override Optics Corrected(PsfCorrection correction, bool keepsCore) => new EventOptics(events, correction);

    public override double? Falloff(double distance) => events.Typical.At(distance) / events.Typical.At(0);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Shine(in Emitter emitter, Patch patch, Imprint imprint)
    {
        Span<Bead> beads = stackalloc Bead[emitter.Kind != EmitterKind.Ridge ? 1
            : (int)Math.Min(1 + emitter.Length / BeadSpacing / double.Hypot(emitter.Width, events.PsfWidth), MostBeads)];
        Lay(emitter, beads);
        var spread = Tail * Tail * (emitter.Width * emitter.Width * (1 + emitter.Elongation) + correction.Variance);
        var radius = Math.Sqrt(squaredStretch * events.Reach * events.Reach + spread) + emitter.Length / 2 +
            Math.Abs(correction.ShiftX) + Math.Abs(correction.ShiftY);
        var (origin, towardsX, towardsY) = events.Geometry.FrameAt(emitter.Place);
        foreach (var run in events.Index.Runs(emitter.Place, radius, stackalloc Range[events.Index.MostRuns(radius)]))
        {
            for (var photon = run.Start.Value; photon < run.End.Value; photon++)
            {
                var (place, psf) = events.Arrivals[photon];
                var offset = place - origin;

                // Lambert's projection keeps areas, and so the photons of an emitter however wide.
                offset /= MathF.Sqrt(1 - quarterPixel * offset.LengthSquared());
                var (x, y) = (Vector3.Dot(offset, towardsX), Vector3.Dot(offset, towardsY));
                if (Density(beads, x, y, psf, (float)(squaredStretch * psf.Reach * psf.Reach + spread)) is > 0 and var density)
                {
                    events.AddTaps(photon, density, imprint);
                }
            }
        }

        events.AddTotals(emitter, imprint.Totals);
    }

    /// <summary>The photons per square pixel at an offset from the emitter.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private float Density(ReadOnlySpan<Bead> beads, float atX, float atY, GaussianMixture psf, float squaredReach)
    {
        var (sum, variances) = (Vector256<float>.Zero, psf.Variances * squaredStretch);
        foreach (ref readonly var bead in beads)
        {
            var (x, y) = (atX - bead.X, atY - bead.Y);
            if (x * x + y * y < squaredReach)
            {
                var (xx, yy) = (variances + Vector256.Create(bead.Xx), variances + Vector256.Create(bead.Yy));
                var inverse = Vector256<float>.One / (xx * yy - Vector256.Create(bead.Xy * bead.Xy));
                var exponent = (Vector256.Create(bead.Xy * x * y) - yy * (x * x / 2) - xx * (y * y / 2)) * inverse;
                sum += Vector256.Sqrt(inverse) * Exp(Vector256.MaxNative(exponent, Vector256.Create(-40f)));
            }
        }

        return Vector256.Dot(sum, psf.Weights) / (MathF.Tau * beads.Length);
    }

    /// <summary>
    /// eˣ = 2ᵏ eʳ to 3 parts in a million, for x from −80 to 80. The runtime's is not inlined and works in double precision.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<float> Exp(Vector256<float> x)
    {
        const float Ln2 = 0.69314718f;
        const int MantissaBits = 23;
        var k = Vector256.Round(x * (1 / Ln2));
        var r = x - k * Ln2;
        var square = r * r;
        var higher = Vector256.Create(1f / 2) + r * (1f / 6) + square * (Vector256.Create(1f / 24) + r * (1f / 120));
        var series = Vector256<float>.One + r + square * higher;
        return (series.AsInt32() + (Vector256.ConvertToInt32Native(k) << MantissaBits)).AsSingle();
    }

    private void Lay(in Emitter emitter, Span<Bead> beads)
    {
        var (variance, step) = (emitter.Width * emitter.Width, emitter.Length / beads.Length);
        for (var index = 0; index < beads.Length; index++)
        {
            var along = step * (index + 0.5) - emitter.Length / 2;
            var (x, y) = emitter.Length > 0 ? emitter.Spine(along) : default;
            var (sin, cos) = emitter.IsPoint ? default : Math.SinCos(2 * (emitter.Angle + emitter.Curvature * along));
            var (mean, excess) = (variance + step * step / 24, variance * emitter.Elongation + step * step / 24);
            beads[index] = new(
                (float)(x + correction.ShiftX), (float)(y + correction.ShiftY), (float)(mean + excess * cos + correction.Xx),
                (float)(mean - excess * cos + correction.Yy), (float)(excess * sin + correction.Xy));
        }
    }

    /// <summary>A Gaussian's offset and covariance.</summary>
    private readonly record struct Bead(float X, float Y, float Xx, float Yy, float Xy);
}
