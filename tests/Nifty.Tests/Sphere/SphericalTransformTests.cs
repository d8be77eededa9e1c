using System.Numerics;
using System.Runtime.Intrinsics.X86;
using CsCheck;
using Nifty.Operators;
using Nifty.Transforms;

namespace Nifty.Tests;

public class SphericalTransformTests
{
    [Test]
    public void Coefficients_are_synthesised_and_recovered()
    {
        var sphere = new HealpixSphere(nside: 16, lMax: 32);
        var coefficients = new Field(sphere.Harmonic);
        coefficients[SphericalSpace.ModeIndex(l: 1, m: 0)] = 1;
        var dipole = sphere.Synthesis * coefficients;
        var recovered = sphere.Synthesis.Inverse * dipole;

        var sinLatitude = Field.From(sphere, pixel => double.SinPi(sphere.Direction(pixel).Latitude / 180));
        AssertClose(dipole, Math.Sqrt(3 / (4 * Math.PI)) * sinLatitude, 1e-13);
        AssertClose(recovered, coefficients, 1e-13);
    }

    [Test]
    public void The_lower_multipoles_have_a_synthesis_of_their_own([Values(0, 5, 16, 40)] int lMax, [Values] bool isHealpix)
    {
        SphericalSpace sphere = isHealpix ? new HealpixSphere(8) : new GaussLegendreSphere(16);
        var lower = sphere.SynthesisUpTo(lMax);
        var (some, all) = (Noise(lower.Domain), new Field(sphere.Harmonic));
        some.Values.CopyTo(all.Values);

        Checks.Adjoint(lower);
        AssertClose(lower * some, sphere.Synthesis * all, 1e-12);
    }

    [Test]
    public void A_truncated_field_is_the_whole_one_without_its_higher_modes()
    {
        var sphere = new HealpixSphere(8);
        var whole = new GaussianField("sky", [new SmoothSpectrum().On("sky", sphere)]);
        var part = whole.Truncated([7], whole.SpectraAt(whole.SpectrumStart));
        var (some, all) = (Noise(part.Modes), new Field(whole.Modes));
        whole.TakeModes(part, some, all);

        Assert.That(some.Size, Is.InRange(13, all.Size - 1));
        AssertClose(part.Synthesis * some, whole.Synthesis * all, 1e-12);
    }

    [Test]
    public void Every_vector_width_gives_the_plain_sum() =>
        Gen.Select(Gen.Int[0, 9], Gen.Int[0, 24]).Sample((nside, lMax) =>
        {
            SphericalSpace sphere = nside < 2 ? new GaussLegendreSphere(lMax) : new HealpixSphere(nside - 1, lMax);
            var coefficients = Noise(sphere.Harmonic);
            var expected = Field.From(sphere, pixel => PlainSum(sphere, coefficients, pixel));
            foreach (var transform in EveryWidth(new(sphere, sphere.LMax)))
            {
                var synthesis = new SphericalSynthesis(sphere, sphere.Harmonic, transform);
                AssertClose(synthesis * coefficients, expected, 1e-12);
                Checks.Adjoint(synthesis, tolerance: 1e-12);
            }
        }, seed: "0000000000a1", iter: 25, threads: 1);

    // The last case passes through values far below the smallest double.
    [TestCase(64, 191)]
    [TestCase(75, 100)]
    [TestCase(4, 2048)]
    public void Synthesis_and_adjoint_agree_with_healpy(int nside, int lMax)
    {
        var sphere = new HealpixSphere(nside, lMax);
        var (coefficients, map) = (Noise(sphere.Harmonic), Noise(sphere));
        var answers = Healpy.Ask($$"""
            l, m = hp.Alm.getlm({{lMax}})
            cosine, sine, factor = l * l + l + m, l * l + l - m, np.where(m > 0, (-1.0) ** m / np.sqrt(2), 1)
            ours, sky = np.split(given, [{{coefficients.Size}}])
            answer(hp.alm2map(factor * (ours[cosine] - 1j * (m > 0) * ours[sine]), {{nside}}))
            sys.stdout.flush(); kept = os.dup(1); os.dup2(2, 1)
            alm = hp.map2alm(sky, {{lMax}}, iter=0) / factor / hp.nside2pixarea({{nside}})
            os.dup2(kept, 1)
            ours[sine] = -alm.imag
            ours[cosine] = alm.real
            answer(ours)
            """, [.. coefficients.Values, .. map.Values]);
        AssertClose(sphere.Synthesis * coefficients, new Field(sphere, answers.Dequeue()), 1e-10);
        AssertClose(sphere.Synthesis.Adjoint * map, new Field(sphere.Harmonic, answers.Dequeue()), 1e-10);
    }

    [Test]
    public void The_inverse_undoes_the_synthesis([Values(0, 1, 30, 96, 300)] int lMax)
    {
        SphericalSpace[] spheres = [new GaussLegendreSphere(lMax), new HealpixSphere(Math.Max(lMax / 2, 1), lMax)];
        foreach (var sphere in spheres)
        {
            var coefficients = Noise(sphere.Harmonic);
            AssertClose(sphere.Synthesis.Inverse * (sphere.Synthesis * coefficients), coefficients, 1e-11);
            Assert.That(Field.From(sphere, sphere.CellVolume).Sum(), Is.EqualTo(4 * Math.PI).Within(1e-11));
        }
    }

    [Test]
    public void The_inverse_on_healpix_reaches_three_nside_and_no_further()
    {
        var sphere = new HealpixSphere(8, 23);
        AssertClose(sphere.Synthesis.Inverse * (sphere.Synthesis * Noise(sphere.Harmonic)), Noise(sphere.Harmonic), 1e-11);
        Checks.Adjoint(sphere.Synthesis.Inverse);
        Assert.Throws<NotSupportedException>(() => _ = new HealpixSphere(8, 24).Synthesis.Inverse);
    }

    [TestCase(17, 1)]
    [TestCase(24, 3)]
    public void A_batch_gives_the_bits_of_single_maps(int outer, int inner)
    {
        var sphere = new HealpixSphere(8, 20);
        var batched = sphere.Synthesis.On(new Unstructured(outer) * sphere.Harmonic * new Unstructured(inner), 1);
        foreach (var (all, one) in new[] { (batched, sphere.Synthesis), (batched.Adjoint, sphere.Synthesis.Adjoint) })
        {
            var input = Noise(all.Domain);
            var output = all * input;
            Field Line(Field whole, Domain domain, int line) =>
                Field.From(domain, index => whole[(line / inner * domain.Size + index) * inner + line % inner]);
            for (var line = 0; line < outer * inner; line++)
            {
                AssertClose(Line(output, one.Target, line), one * Line(input, one.Domain, line), 0);
            }
        }
    }

    [Test]
    [NonParallelizable]
    public void Threads_do_not_change_the_bits()
    {
        var sphere = new HealpixSphere(32);
        var (map, before) = (Noise(sphere), Workers.Count);
        LinearOperator Chain() =>
            new SphericalBeam(sphere, (_, angle) => Math.Exp(-angle)) * sphere.Synthesis * sphere.Synthesis.Adjoint;
        try
        {
            Workers.Count = 1;
            var alone = Chain() * map;
            Workers.Count = 3;
            var shared = Chain();
            AssertClose(shared * map, alone, 0);
            Parallel.For(0, 8, _ => AssertClose(shared * map, alone, 0));
        }
        finally
        {
            Workers.Count = before;
        }
    }

    [Test]
    public void Smoothing_scales_each_harmonic()
    {
        foreach (var sphere in new SphericalSpace[] { new GaussLegendreSphere(12), new HealpixSphere(8, 12) })
        {
            var harmonic = sphere.Synthesis * Field.From(sphere.Harmonic, mode =>
                mode == SphericalSpace.ModeIndex(5, -3) ? 1 : 0);
            var expected = Math.Exp(-15 * Math.Pow(double.DegreesToRadians(20) / 2.354820045031, 2)) * harmonic;
            AssertClose(SphericalSmoothing.Gaussian(sphere, 20, exact: true) * harmonic, expected, 1e-11);
            AssertClose(SphericalSmoothing.Gaussian(sphere, 20) * harmonic, expected, sphere is HealpixSphere ? 1e-2 : 1e-11);
            Checks.Adjoint(SphericalSmoothing.FromTransfer(sphere, l => 1.0 / (1 + l)));
        }
    }

    [Test]
    public void A_change_of_resolution_keeps_the_sum_or_the_mean([Values(2, 6, 12)] int nside, [Values] bool conserveSum)
    {
        var map = Noise(new HealpixSphere(6));
        var change = new HealpixSphere(6).ChangeResolution(new HealpixSphere(nside), conserveSum);
        double Kept(Field field) => conserveSum ? field.Sum() : field.Sum() / field.Size;
        Assert.That(Kept(change * map), Is.EqualTo(Kept(map)).Within(1e-12));
        Checks.Adjoint(change);
        Checks.Column(change);
    }

    private static Field Noise(Domain domain) => new RandomSource(domain.Size).FillNormal(new Field(domain));

    private static void AssertClose(Field actual, Field expected, double tolerance) =>
        Assert.That(Largest(actual - expected), Is.LessThanOrEqualTo(tolerance * Largest(expected)));

    private static double Largest(Field field) => Math.Max(field.Max(), -field.Min());

    private static IEnumerable<SphericalTransform> EveryWidth(SphericalTransform.Maker maker) =>
    [
        maker.Use<Pack64>(), maker.Use<Pack128>(), Fma.IsSupported ? maker.Use<Pack256>() : maker.Use<Pack64>(),
        Pack.Widest(maker),
    ];

    private static double PlainSum(SphericalSpace sphere, Field coefficients, int pixel)
    {
        var (longitude, latitude) = sphere.Direction(pixel);
        var (z, radius) = double.SinCosPi(latitude / 180);
        var (sum, diagonal) = (0.0, 1 / Math.Sqrt(4 * Math.PI));
        for (var m = 0; m <= sphere.LMax; m++, diagonal *= radius * Math.Sqrt(1 + 0.5 / m))
        {
            var wave = m == 0 ? 1 : Complex.FromPolarCoordinates(Math.Sqrt(2), double.DegreesToRadians(m * longitude));
            var (value, before, step) = (diagonal, 0.0, 0.0);
            for (var l = m; l <= sphere.LMax; l++)
            {
                sum += value * (wave.Real * coefficients[l * l + l + m] + wave.Imaginary * coefficients[l * l + l - m]);
                var next = Math.Sqrt((Math.Pow(l + 1, 2) - m * m) / (4 * Math.Pow(l + 1, 2) - 1));
                (value, before, step) = ((z * value - step * before) / next, value, next);
            }
        }

        return sum;
    }
}
