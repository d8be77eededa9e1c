using CsCheck;
using static D4po.IO.Tests.Samples;

namespace D4po.IO.Tests;

public class FitsReadingTests
{
    private const double NaN = double.NaN;

    [TestCase("plain-*.fits", 10)]
    [TestCase("tiled-*.fits", 24)]
    [TestCase("numpy-*.npy", 32)]
    public void ArraysReadAsInPython(string pattern, int files)
    {
        Assert.That(ForeignFiles.Matching(pattern), Has.Length.EqualTo(files));
        foreach (var path in ForeignFiles.Matching(pattern))
        {
            var (actual, expected) = (ArrayFile.Read(path), ArrayFile.Read(path + ".expected"));
            Assert.That(actual.Shape, Is.EqualTo(expected.Shape), path);
            Assert.That(actual.Values, Is.EqualTo(expected.Values).Within(1e-12), path);
        }
    }

    [Test]
    public void EveryKindOfColumnReadsAsAstropyWroteIt()
    {
        var file = FitsFile.Open(ForeignFiles.Path("tables.fits"));
        var (binary, text) = (file["binary"].ReadTable(), file["text"].ReadTable());
        Assert.That(binary.Numbers("flag"), Is.EqualTo(new[] { 1, 0, 1 }));
        Assert.That(binary.ReadRows(binary["bits"]).Select(row => Array.IndexOf(row, 1)), Is.EqualTo(new[] { 8, 9, 10 }));
        Assert.That(binary.Strings("name"), Is.EqualTo(new[] { "a", "bc d", "" }));
        Assert.That(binary.Numbers("nulled"), Is.EqualTo(new[] { 1, NaN, 3 }));
        Assert.That(binary.Numbers("big"), Is.EqualTo(new[] { 0, 5, Math.ScaleB(1, 63) }));
        Assert.That(binary.Numbers("scaled"), Is.EqualTo(new[] { 10, 10.5, 11 }));
        Assert.That(binary.Read(binary["cube"]).Shape, Is.EqualTo(new[] { 3, 2, 3 }));
        Assert.That(binary.Numbers("cube"), Is.EqualTo(Ramp(18).Values));
        Assert.That(
            binary.ReadRows(binary["p"]),
            Is.EqualTo(new double[][] { [1, 2, 3], [], [4] }).And.EqualTo(binary.ReadRows(binary["q"])));
        Assert.That(text.Numbers("n").Concat(text.Numbers("x")), Is.EqualTo(new[] { 1, -20, 1.5e-30, 2 }));
        Assert.That(text.Strings("s"), Is.EqualTo(new[] { "ab", "c" }));
        Refused(() => binary.Numbers("z"), "complex");
        Refused(() => binary.Numbers("flux"), "no column flux.*FLAG, BITS");
        Refused(() => ArrayFile.Read(ForeignFiles.Path("hcompress.fits")), "HCOMPRESS_1.*funpack");
    }

    [Test]
    public void AsciiTablesFollowFortranRules()
    {
        var bytes = Extension(
            "XTENSION='TABLE'; BITPIX=8; NAXIS=2; NAXIS1=6; NAXIS2=4; TFIELDS=1; TFORM1='F6.2'; TBCOL1=1; TNULL1='*'; TZERO1=1",
            [.. "  1234 1.5+2      *     "u8]);
        Assert.That(
            Open(bytes).Fits!.Hdus[1].ReadTable().Numbers("COL1"), Is.EqualTo(new[] { 13.34, 151, 1, NaN }).Within(1e-12));
    }

    [Test]
    public void BlankIsComparedBeforeScaling()
    {
        var bytes = Hdu("SIMPLE=T; BITPIX=16; NAXIS=1; NAXIS1=3; BSCALE=2.5D-1; BZERO=1; BLANK=-1", 0, 4, 255, 255, 255, 248);
        Assert.That(StoredArray.Read(Open(bytes)).Array.Values, Is.EqualTo(new[] { 2, NaN, -1 }));
    }

    [Test]
    public void UnusualCardsAreRead()
    {
        var header = Header(
            "A='it''s / here ' / note; B=; C=(1, 2); D='1.5'; E=+.5d1/x; HIERARCH ESO DET GAIN = 2.5 / e; lower=3; F='open; "
            + "G='one &'; CONTINUE  'two&'; CONTINUE  ''; H='and&'; COMMENT = 7 is no value; A='again'; I=1E999; J='Å'");
        Assert.That(
            "ABCFGHJ".Select(key => header.Text($"{key}")),
            Is.EqualTo(new[] { "it's / here", null, "(1, 2)", "open", "one two", "and&", "Å" }));
        Assert.That(
            new[] { "D", "E", "eso det gain", "LOWER", "COMMENT" }.Select(header.Number),
            Is.EqualTo(new double?[] { 1.5, 5, 2.5, 3, null }));
        Refused(() => header.Number("I"), "I is '1E999' but must be a number");
    }

    [Test]
    public void HdusArePickedByNameNumberAndVersion()
    {
        var bytes = Bytes(fits =>
        {
            fits.WriteEmpty();
            fits.WriteImage("SCI", Ramp(1, 1, 2, 1));
            fits.WriteImage("SCI", Ramp(3, 1, 1, 4), [new("EXTVER", 2)]);
        });
        var shapes = new[] { null, "sci", "1", "2", "Sci, 2" }.Select(hdu => $"{StoredArray.Read(Open(bytes, hdu)).Array}");
        Assert.That(shapes, Is.EqualTo(new[] { "2 x 1", "2 x 1", "2 x 1", "3 x 1 x 4", "3 x 1 x 4" }));
        Refused(() => Open(bytes, "7"), @"no HDU \[7\].*\[SCI\] \(image\), \[2\]");
        Refused(() => StoredArray.Read(Open(bytes, "primary")), "does not hold an image");
    }

    [Test]
    public void EveryCutThroughDataOrHeaderIsCalledTruncated()
    {
        var plain = Bytes(fits => fits.WriteTable("T", [new("X", Ramp(360).Values)]));
        foreach (var length in new[] { 9, 200, 2881, 2900, 5000, 5760, 8639 })
        {
            Refused(() => Open(plain[..length]), "truncated");
        }

        var packed = Gzip.Pack(plain);
        for (var length = 2; length < packed.Length; length += length < packed.Length - 20 ? 37 : 1)
        {
            Refused(() => Open(packed[..length]), "truncated");
        }
    }

    [Test]
    public void HarmlessPackagingIsAccepted()
    {
        var plain = Bytes(fits => fits.WriteImage(null, Ramp(2, 3)));
        byte[][] forms =
        [
            plain[..(2880 + 48)], [.. plain, .. new byte[100]], Gzip.Pack(plain), [.. Gzip.Pack(plain), .. new byte[512]],
            [.. Gzip.Pack(plain.AsSpan(0, 2890)), .. Gzip.Pack(plain.AsSpan(2890))],
        ];
        Assert.That(forms.Select(form => StoredArray.Read(Open(form)).Array.Values), Has.All.EqualTo(Ramp(6).Values));
    }

    [Test]
    public void LimitsAreRefusedByName()
    {
        Refused(() => Open(Hdu("SIMPLE=T; BITPIX=32; NAXIS=2; NAXIS1=2000000; NAXIS2=2000000")), "truncated.*16 TB");
        Refused(() => Open(Hdu($"SIMPLE=T; BITPIX=64; NAXIS=2; NAXIS1={1L << 62}; NAXIS2=4")), "truncated");
        Refused(() => Open(Hdu("SIMPLE=T; BITPIX=8; NAXIS=33")), "NAXIS.*limits 0 to 32");
        Refused(() => Open(Hdu("SIMPLE=T" + new string(';', InputLimits.HeaderCards + 100))), "no END");
        Refused(() => Gzip.Unpack("bomb", Gzip.Pack(new byte[100_000]), limit: 99_999), "too large when unpacked");
        var tiled = Extension(
            "XTENSION='BINTABLE'; BITPIX=8; NAXIS=2; NAXIS1=8; NAXIS2=1; TFIELDS=1; TFORM1='1PB'; ZIMAGE=T; ZCMPTYPE='RICE_1'; "
            + "ZBITPIX=8; ZNAXIS=1; ZNAXIS1=100000000",
            new byte[8]);
        Refused(() => StoredArray.Read(Open(tiled)), "too large");
    }

    [Test]
    public void FilesLargerThanOneBlockAreReadFromDisk()
    {
        using var folder = new TemporaryFolder();
        var ramp = Ramp(100_001, 3);
        ArrayFile.WriteFits(folder["image[1]"], ramp, "count");
        FitsWriter.Write(folder["table"], fits => fits.WriteTable("T", [new("A", ramp, type: NumberType.Int32), new("B", ramp)]));
        Assert.That(ArrayFile.Read(folder["image[1]"]).Values.SequenceEqual(ramp.Values));
        Assert.That(FitsFile.Open(folder["table[t]"]).Selected!.ReadTable().Numbers("B").SequenceEqual(ramp.Values));
        Refused(() => ArrayFile.Read(folder["absent.fits[1]"]), "absent.fits: the file does not exist");
        Refused(() => ArrayFile.Read(folder.Root), "folder");
    }

    [Test]
    public void ImagesAndTablesSurviveWritingAndReading()
    {
        var types = Gen.OneOfConst(
            NumberType.UInt8, NumberType.Int16, NumberType.Int32, NumberType.Int64, NumberType.Float32, NumberType.Float64);
        var arrays =
            from type in types
            from shape in Gen.Int[1, 9].Array[1, 4]
            let value = type switch
            {
                NumberType.Float64 => Gen.Double,
                NumberType.Float32 => Gen.Float.Select(x => (double)x),
                _ => Gen.Int[-1, 254].Select(n => n < 0 ? NaN : type == NumberType.UInt8 ? n : (n - 127) * 255),
            }
            from values in value.Array[shape.Aggregate(1, (a, b) => a * b)]
            select (type, new NumericArray(shape, values));
        arrays.Sample((type, array) =>
        {
            var file = Fits(fits =>
            {
                fits.WriteImage(null, array, type: type);
                fits.WriteTable("T", [new("S", Enumerable.Repeat("odd", array.Shape[0])), new("V", array, type: type)]);
            });
            var table = file["T"].ReadTable();
            return new[] { file.Hdus[0].ReadImage(), table.Read(table["V"]) }
                .All(read => read.Shape.SequenceEqual(array.Shape) && read.Values.SequenceEqual(array.Values));
        }, seed: "0000000000a1", iter: 200, threads: 1);
    }

    [Test]
    public void CardsSurviveWritingAndReading()
    {
        var values = Gen.OneOf(
            Gen.String[Gen.Char["ab '&/="], 0, 250].Select(text => (object)text.TrimEnd()), Gen.Long.Select(n => (object)n),
            Gen.Double.Where(double.IsFinite).Select(x => (object)x), Gen.Bool.Select(flag => (object)flag));
        Gen.Select(Gen.OneOfConst("KEY", "A LONGER KEY"), values).Sample(
            (key, value) => Fits(fits => fits.WriteEmpty([new(key, value, "why / 'not'")])).Hdus[0].Header
                .Single(card => card.Keyword == key).Value.Equals(value),
            seed: "0000000000a2", iter: 500, threads: 1);
    }
}
