using static D4po.IO.Tests.Samples;

namespace D4po.IO.Tests;

public class ArrayFileTests
{
    [TestCase("unsigned.fits")]
    [TestCase("float.fits")]
    [TestCase("extension.fits")]
    [TestCase("two.fits", "[counts]")]
    [TestCase("rice.fits.fz")]
    [TestCase("degenerate.fits")]
    [TestCase("ZIPPED.FIT.GZ")]
    [TestCase("columns-first.npy")]
    [TestCase("commented.txt")]
    [TestCase("excel.csv")]
    public void AwkwardCountsEqualTheCleanOnes(string name, string hdu = "")
    {
        var (awkward, clean) =
            (ArrayFile.Read(Outside.Shared($"inputs/{name}") + hdu), ArrayFile.Read(Outside.Shared("inputs/counts.fits")));
        Assert.That(awkward.Shape, Is.EqualTo(clean.Shape));
        Assert.That(awkward.Values, Is.EqualTo(clean.Values));
    }

    [TestCase("'|O'", "(1,)", "not numbers")]
    [TestCase("[('x', '<f8')]", "(1,)", "records")]
    [TestCase("'<f8'", "(1000000, 1000000)", "truncated.*8 TB")]
    [TestCase("'<f8'", "(0, 3)", "empty")]
    [TestCase("'<f8'", "(-1,)", "damaged")]
    [TestCase("'<c8'", "()", "imaginary")]
    public void UnusableNumpyFilesAreRefused(string type, string shape, string message) =>
        Refused(() => StoredArray.Read(Open(Numpy(type, shape, 1, 1, 1, 1, 1, 1, 1, 1))), message);

    [Test]
    public void QuadruplePrecisionIsToldFromExtended()
    {
        byte[] quadruple = [.. new byte[13], 0x80, 0x00, 0xc0];
        byte[] extended = [.. new byte[7], 0xc0, 0x00, 0xc0, 1, 2, 3, 4, 5, 6];
        var values = new[] { quadruple, extended }.Select(
            bytes => StoredArray.Read(Open(Numpy("'<f16'", "(1L,)", bytes))).Array.Values[0]);
        Assert.That(values, Has.All.EqualTo(-3));
    }
}
