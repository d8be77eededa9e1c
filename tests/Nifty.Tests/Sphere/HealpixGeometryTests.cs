using CsCheck;

namespace Nifty.Tests;

public class HealpixGeometryTests
{
    [Test]
    public void Geometry_agrees_with_healpy()
    {
        var random = new Random(1);
        var scattered = Enumerable.Range(0, 1000).Select(_ =>
            (1080 * random.NextDouble() - 360, 180 * random.NextDouble() - 90)).ToArray();
        var onEdges = from lon in Enumerable.Range(-8, 57) from lat in Enumerable.Range(-12, 25) select (7.5 * lon, 7.5 * lat);
        (double Lon, double Lat)[] points = [.. scattered, .. onEdges];
        var answers = Healpy.Ask("""
            lon, lat = given.reshape(-1, 2).T
            for n in 1, 2, 3, 16, 8192:
                pixels = np.arange(0, 12 * n * n, 1 if n < 100 else 1000003)
                answer(hp.ang2pix(n, lon, lat, lonlat=True))
                answer(np.transpose(hp.pix2ang(n, pixels, lonlat=True)))
                answer([p for row in hp.get_all_neighbours(n, pixels).T for p in np.unique(row) if p >= 0])
                pixel, weight = hp.get_interp_weights(n, lon, lat, lonlat=True)
                answer((np.sin(pixel) * weight).sum(0))
                answer(np.concatenate(
                    [hp.query_disc(n, hp.ang2vec(lon[i], lat[i], lonlat=True), np.radians(3 * i / n)) for i in range(70)]))
                if n != 3: answer(hp.ring2nest(n, pixels))
            answer(hp.ud_grade(np.sin(np.arange(3072)), 4))
            """, [.. points.SelectMany(point => new[] { point.Lon, point.Lat })]);
        foreach (var nside in new[] { 1, 2, 3, 16, 8192 })
        {
            var sphere = new HealpixSphere(nside);
            var stride = nside < 100 ? 1 : 1000003;
            var pixels = Enumerable.Range(0, (sphere.Size - 1) / stride + 1).Select(index => index * stride).ToArray();
            Assert.That(points.Select(point => sphere.PixelAt(point.Lon, point.Lat)), Is.EqualTo(answers.Dequeue()));
            Assert.That(
                pixels.Select(sphere.Direction).SelectMany(at => new[] { at.Longitude, at.Latitude }),
                    Is.EqualTo(answers.Dequeue()).Within(1e-10));
            Assert.That(pixels.SelectMany(pixel => sphere.Neighbours(pixel).Order()), Is.EqualTo(answers.Dequeue()));
            Assert.That(
                points.Select(point =>
                    sphere.InterpolationWeights(point.Lon, point.Lat).Sum(term => Math.Sin(term.Pixel) * term.Weight)),
                Is.EqualTo(answers.Dequeue()).Within(1e-8));
            Assert.That(points.Take(70).SelectMany((at, i) => sphere.Disc(at.Lon, at.Lat, 3.0 * i / nside)),
                Is.EqualTo(answers.Dequeue()));
            if (nside != 3)
            {
                Assert.That(pixels.Select(sphere.RingToNested), Is.EqualTo(answers.Dequeue()));
                Assert.That(pixels.Select(sphere.RingToNested).Select(sphere.NestedToRing), Is.EqualTo(pixels));
            }
        }

        var fine = new HealpixSphere(16);
        var coarse = fine.ChangeResolution(new HealpixSphere(4)) * Field.From(fine, pixel => Math.Sin(pixel));
        Assert.That(coarse.ToArray(), Is.EqualTo(answers.Dequeue()).Within(1e-14));
    }

    [Test]
    public void A_pixel_holds_its_centre_and_is_a_neighbour_of_its_neighbours() =>
        Gen.Select(Gen.Int[1, 40], Gen.Int[0, 1 << 20]).Sample((nside, draw) =>
        {
            var sphere = new HealpixSphere(nside);
            var pixel = draw % sphere.Size;
            var (longitude, latitude) = sphere.Direction(pixel);
            return sphere.PixelAt(longitude, latitude) == pixel && sphere.Neighbours(pixel).All(next =>
                sphere.Neighbours(next).Contains(pixel));
        }, seed: "0000000000a1", iter: 500, threads: 1);

    [Test]
    public void Directions_lead_to_pixels_and_back()
    {
        var sphere = new HealpixSphere(nside: 64);
        var pixel = sphere.PixelAt(longitudeDegrees: 83.63, latitudeDegrees: 22.01);
        var (longitude, latitude) = sphere.Direction(pixel);
        var around = sphere.Disc(longitude, latitude, radiusDegrees: 2);
        var coarsen = sphere.ChangeResolution(new HealpixSphere(16), conserveSum: true);

        Assert.That(around, Is.SupersetOf(sphere.Neighbours(pixel).Append(pixel)));
        Assert.That((coarsen * Field.Constant(sphere, 1)).ToArray(), Is.All.EqualTo(16));
    }

    [Test]
    public void Gauss_legendre_neighbours_wrap_in_longitude_only() =>
        Assert.That(new GaussLegendreSphere(2).Neighbours(0), Is.EquivalentTo(new[] { 1, 5, 6, 7, 11 }));

    [Test]
    public void Spheres_are_values()
    {
        Assert.That(new HealpixSphere(4), Is.EqualTo(new HealpixSphere(4, 8)).And.Not.EqualTo(new HealpixSphere(4, 9)));
        Assert.That(new GaussLegendreSphere(4),
            Is.EqualTo(new GaussLegendreSphere(4)).And.Not.EqualTo(new GaussLegendreSphere(5)));
    }

    [Test]
    public void Bad_arguments_are_refused()
    {
        Assert.Throws<ArgumentOutOfRangeException>(() => _ = new HealpixSphere(0));
        Assert.Throws<ArgumentOutOfRangeException>(() => _ = new GaussLegendreSphere(-1));
        Assert.Throws<ArgumentOutOfRangeException>(() => new HealpixSphere(2).PixelAt(0, 91));
        Assert.Throws<ArgumentOutOfRangeException>(() => new HealpixSphere(2).PixelAt(double.NaN, 0));
        Assert.Throws<ArgumentOutOfRangeException>(() => new HealpixSphere(2).Direction(48));
        Assert.Throws<InvalidOperationException>(() => new HealpixSphere(3).RingToNested(0));
        Assert.Throws<ArgumentException>(() => new HealpixSphere(3).ChangeResolution(new HealpixSphere(2)));
    }
}
