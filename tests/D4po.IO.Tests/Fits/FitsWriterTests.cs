namespace D4po.IO.Tests;

public class FitsWriterTests
{
    [Test]
    public void ImagesAndTablesPassFitsverifyAndOpenInAstropy()
    {
        using var folder = new TemporaryFolder();
        var sky = SkyGrid.Around(new(83.6, 22), SkyFrame.Icrs, 0.1, 3, 2, SkyProjection.Tan);
        var note = string.Concat(Enumerable.Repeat("it's long ", 20)) + "indeed";
        FitsWriter.Write(folder["a.fits"], fits =>
        {
            fits.WriteEmpty([new("NOTE", note), new("LONGER KEYWORD", 1e-300), new("HISTORY", null, note), new("NAXIS", 7)]);
            fits.WriteImage("FLUX", new([2, 3], [1, 2, 3, 4, 5, double.NaN]), sky.ToCards(), NumberType.Int16);
            fits.WriteTable("SOURCES", [
                new("NAME", ["Crab", "Véla X"]),
                new("FLUX", [1.5, 2.5], "cm-2 s-1", NumberType.Float32),
                new("CUBE", new NumericArray([2, 1, 2], [1, 2, 3, 4])),
            ]);
            fits.WriteTable("NONE", [new("FLUX", Array.Empty<double>())]);
        });

        var file = FitsFile.Open(folder["a.fits"] + "[flux]");
        Assert.That(file.ImageHdu().ReadImage().Values, Is.EqualTo(new[] { 1, 2, 3, 4, 5, double.NaN }));
        Assert.That(file["sources"].ReadTable().Strings("name"), Is.EqualTo(new[] { "Crab", "V?la X" }));
        Assert.That(file.Hdus[0].Header.Text("NOTE"), Is.EqualTo(note));

        var verified = Outside.Run(Outside.Program("fitsverify"), folder["a.fits"]);
        Assert.That(verified.Output, Does.Contain("0 warning(s) and 0 error(s)"), verified.Output + verified.Errors);
        Outside.Python("astropy", """
            import sys, numpy as np
            from astropy.io import fits
            from astropy.wcs import WCS
            f = fits.open(sys.argv[1])
            assert f[0].header['NOTE'] == sys.argv[2] and f[0].header['LONGER KEYWORD'] == 1e-300
            assert np.array_equal(f['FLUX'].data, [[1, 2, 3], [4, 5, np.nan]], equal_nan=True)
            assert np.allclose(WCS(f['FLUX'].header).wcs_pix2world(1, 0.5, 0), [83.6, 22])
            t = f['SOURCES'].data
            assert list(t['NAME']) == ['Crab', 'V?la X'] and list(t['FLUX']) == [1.5, 2.5]
            assert t['CUBE'].tolist() == [[[1, 2]], [[3, 4]]]
            """, folder["a.fits"], note);
    }
}
