using System.Globalization;
using static D4po.IO.Tests.Samples;

namespace D4po.IO.Tests;

public class SkyGridTests
{
    private const string Steps = "CDELT1=-2; CDELT2=1.5";

    private static readonly string[] Headers =
    [
        .. from projection in SkyProjection.All
           from latitude in new[] { 0, 35, -62, 90 }
           select $"CTYPE1='GLON-{projection}'; CTYPE2='GLAT-{projection}'; CRVAL1=355; CRVAL2={latitude}; {Steps}",
        $"CTYPE1='RA---TAN'; CTYPE2='DEC--TAN'; CRVAL1=83; CRVAL2=22; {Steps}; CROTA2=25; EQUINOX=2000",
        $"CTYPE1='RA---SIN'; CTYPE2='DEC--SIN'; CRVAL1=83; CRVAL2=-90; {Steps}; PC1_2=0.3; PC2_1=-0.2; LONPOLE=150",
        "CTYPE1='RA---CAR'; CTYPE2='DEC--CAR'; CRVAL1=83; CRVAL2=22; CD1_1=-1; CD1_2=0.5; CD2_2=2; LONPOLE=20",
        $"CTYPE1='RA---AIT'; CTYPE2='DEC--AIT'; CRVAL1=83; CRVAL2=-22; {Steps}; LATPOLE=-90",
        $"CTYPE1='DEC--TAN'; CTYPE2='RA---TAN'; CRVAL1=22; CRVAL2=83; {Steps}; CROTA1=10",
        "CTYPE1='RA---TAN'; CTYPE2='DEC--TAN'; CRVAL1=600; CRVAL2=90; CDELT1=-3; CDELT2=3; CUNIT1='arcmin'; CUNIT2='arcmin'",
    ];

    private static readonly (double X, double Y)[] Pixels = [(0, 0), (19, 3.5), (7.25, 29)];

    [Test]
    public void PositionsAndFramesAgreeWithAstropy()
    {
        const string script = """
            import sys, numpy as np
            from astropy.io import fits
            from astropy.wcs import WCS
            from astropy.coordinates import SkyCoord
            for text in sys.argv[1:]:
                w = WCS(fits.Header.fromstring(text))
                print(*w.wcs_pix2world([[0, 0], [19, 3.5], [7.25, 29]], 0)[:, [w.wcs.lng, w.wcs.lat]].flat)
            c = SkyCoord(200, -40, unit='deg')
            print(c.galactic.l.deg, c.galactic.b.deg, c.fk5.ra.deg, c.fk5.dec.deg)
            """;
        var headers = Headers.Select(cards => Header(cards + "; CRPIX1=8.5; CRPIX2=12")).ToArray();
        var grids = headers.Select(header => SkyGrid.FromHeader(header, 20, 30)!).ToArray();
        IEnumerable<FitsCard>[] givenAndWritten = [.. headers, .. grids.Select(grid => grid.ToCards())];
        var lines = Outside.Python(
            "astropy", script, [.. givenAndWritten.Select(cards => string.Concat(cards.SelectMany(card => card.Format())))])
            .Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => line.Split(' ').Select(x => double.Parse(x, CultureInfo.InvariantCulture)).Chunk(2))
            .Select(pairs => pairs.Select(pair => new SkyPosition(pair[0], pair[1])).ToArray()).ToArray();

        for (var i = 0; i < givenAndWritten.Length; i++)
        {
            var errors =
                Pixels.Zip(lines[i], (pixel, expected) => grids[i % grids.Length].ToSky(pixel.X, pixel.Y).Separation(expected));
            Assert.That(errors, Has.All.InRange(0, 1e-10), $"{i}: {Headers[i % grids.Length]}");
        }

        var position = new SkyPosition(200, -40);
        Assert.That(position.Convert(SkyFrame.Icrs, SkyFrame.Galactic).Separation(lines[^1][0]), Is.InRange(0, 1e-10));
        Assert.That(position.Convert(SkyFrame.Icrs, SkyFrame.Fk5).Separation(lines[^1][1]), Is.InRange(0, 1e-10));
    }

    [Test]
    public void PixelsCardsAndAreasAreConsistent([ValueSource(nameof(Headers))] string cards)
    {
        var grid = SkyGrid.FromHeader(Header(cards + "; CRPIX1=8.5; CRPIX2=12"), 20, 30)!;
        foreach (var (x, y) in Pixels)
        {
            var back = grid.ToPixel(grid.ToSky(x, y));
            Assert.That(new[] { back.X, back.Y }, Is.EqualTo(new[] { x, y }).Within(1e-9));
        }

        Assert.That(SkyGrid.FromHeader(new(grid.ToCards()), 20, 30)!.Matches(grid, tolerance: 1e-9));
        Assert.That(grid.Refined(3).ToSky(1, 4).Separation(grid.ToSky(0, 1)), Is.InRange(0, 1e-10));
        Assert.That(grid.SolidAngle(2, 25), Is.EqualTo(AreaFromPositions(grid, 2, 25)).Within(0.01).Percent);
    }

    [TestCase("CAR", 360, 180, 4, 1e-8)]
    [TestCase("CAR", 360, 181, 4, 1e-8)]
    [TestCase("AIT", 330, 170, 4, 1e-4)]
    [TestCase("SIN", 120, 120, 2, 1e-2)]
    public void SolidAnglesAddUpToTheSphere(string projection, int width, int height, int multipleOfPi, double tolerance)
    {
        var grid = SkyGrid.Around(new(0, 0), SkyFrame.Galactic, 1, width, height, SkyProjection.Find(projection)!);
        Assert.That(grid.SolidAngles().Sum() / (multipleOfPi * Math.PI), Is.EqualTo(1).Within(tolerance));
    }

    [Test]
    public void PositionsBeyondAProjectionHaveNoPixel()
    {
        var whole = SkyGrid.FromHeader(Header("CTYPE1='GLON-CAR'; CTYPE2='GLAT-CAR'; CRPIX1=0.5; CRPIX2=0.5"), 360, 1)!;
        Assert.That(whole.PixelAt(new(300.5, 0.5)), Is.EqualTo(300));
        Assert.That(SkyGrid.Around(new(0, 0), SkyFrame.Icrs, 1, 9, 9, SkyProjection.Sin).PixelAt(new(180, 0)), Is.EqualTo(-1));
        Assert.That(SkyGrid.Around(new(0, 0), SkyFrame.Icrs, 1, 330, 170, SkyProjection.Ait).ToSky(0, 0).IsValid, Is.False);
        Assert.That(new SkyPosition(10, 0).Separation(new(10, 1e-9)), Is.EqualTo(1e-9).Within(1e-18));
        Assert.That(SkyGrid.FromHeader(Header("CTYPE1='x'; CTYPE2='y'"), 1, 1), Is.Null);
    }

    [TestCase("CTYPE1='RA---TAN-SIP'; CTYPE2='DEC--TAN-SIP'", "projection TAN-SIP")]
    [TestCase("CTYPE1='ELON-CAR'; CTYPE2='ELAT-CAR'", "ELON")]
    [TestCase("CTYPE1='RA---TAN'; CTYPE2='DEC--TAN'; EQUINOX=1950", "FK4")]
    [TestCase("CTYPE1='RA---SIN'; CTYPE2='DEC--SIN'; PV2_2=0.5", "PV2_2")]
    [TestCase("CTYPE1='RA---TAN'; CTYPE2='DEC--TAN'; CDELT1=0", "no area")]
    [TestCase("CTYPE1='RA---TAN'; CTYPE2='DEC--TAN'; CRVAL2=95", "CRVAL2")]
    public void CoordinatesThatWouldBeWrongAreRefused(string cards, string message) =>
        Refused(() => SkyGrid.FromHeader(Header(cards), 1, 1), message);

    /// <summary>The sum of small parallelograms, whose areas follow from their sides and one diagonal.</summary>
    private static double AreaFromPositions(SkyGrid grid, int x, int y)
    {
        const double step = 1e-4;
        double[] offsets = [-0.4, -0.2, 0, 0.2, 0.4];
        return offsets.SelectMany(_ => offsets, (dx, dy) =>
        {
            var (a, b, c) = (grid.ToSky(x + dx, y + dy), grid.ToSky(x + dx + step, y + dy), grid.ToSky(x + dx, y + dy + step));
            var (p, q, r) = (a.Separation(b), a.Separation(c), b.Separation(c));
            return Math.Sqrt(p * p * q * q - Math.Pow((p * p + q * q - r * r) / 2, 2)) * Math.Pow(Math.PI / 180 / step, 2);
        }).Average();
    }
}
