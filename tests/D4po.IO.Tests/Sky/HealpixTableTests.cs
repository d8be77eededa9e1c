using static D4po.IO.Tests.Samples;

namespace D4po.IO.Tests;

public class HealpixTableTests
{
    private const double NaN = double.NaN;

    [Test]
    public void EveryLayoutGivesBandsOfPixels()
    {
        var map = Ramp(2, 12);
        OutputColumn[][] layouts =
        [
            [new("A", map.Values[..12]), new("B", map.Values[12..])],
            [new("A", new NumericArray([3, 4], map.Values[..12])), new("B", new NumericArray([3, 4], map.Values[12..]))],
            [new("SPECTRA", map.Transposed())],
            [new("MAPS", map)],
            [new("PIXEL", Ramp(12).Values), new("SPECTRA", map.Transposed())],
        ];
        Assert.That(layouts.Select(columns => Read(columns).Values.Values), Has.All.EqualTo(map.Values));
    }

    [Test]
    public void UnlistedPixelsAreUnobservedUnlessTheTableIsSparse()
    {
        OutputColumn[] columns = [new("PIX", [2, 0]), new("VALUE", [5, -1.6375e30], type: NumberType.Float32)];
        Assert.That(Read(columns).Values.Values[..4], Is.EqualTo(new[] { NaN, NaN, 5, NaN }));
        Assert.That(Read(columns, new FitsCard("INDXSCHM", "SPARSE")).Values.Values[..4], Is.EqualTo(new[] { NaN, 0, 5, 0 }));
    }

    [Test]
    public void InconsistentTablesAreRefused()
    {
        Refused(() => Read([new("A", Ramp(11).Values)]), "11 values.*12 pixels");
        Refused(() => Read([new("PIXEL", [12]), new("A", [1])]), "PIXEL holds 12");
        Refused(() => Read([new("PIXEL", [1]), new("A", [1])], new FitsCard("NSIDE", 4096)), "too large");
        Refused(() => Read([new("A", Ramp(12).Values)], new FitsCard("COORDSYS", "E")), "COORDSYS");
    }

    [Test]
    public void FermiAllSkyFilesAreRead()
    {
        var hdu = HealpixTable.Find(FitsFile.Open(Outside.Shared("cases/fermi-allsky-half/counts.fits.gz")))!;
        var map = HealpixTable.Read(hdu);
        Assert.That((map.Nside, map.Bands, map.IsNested, map.Frame), Is.EqualTo((64, 17, false, (SkyFrame?)SkyFrame.Icrs)));
        Assert.That(map.Values.Values.Sum(), Is.EqualTo(697_000 / 2).Within(1).Percent);
        Assert.That(EnergyAxis.Of(hdu, map.Bands)!.In("GeV").Values[0], Is.EqualTo(10).Within(1e-6));
    }

    [Test]
    public void MapsGoToHealpyAndComeBack()
    {
        using var folder = new TemporaryFolder();
        var values = Ramp(2, 3072);
        values.Values[7] = NaN;
        FitsWriter.Write(folder["ours.fits"], fits => new HealpixTable(16, true, SkyFrame.Galactic, values).Write(fits, "SKY"));
        Assert.That(HealpixTable.Read(FitsFile.Open(folder["ours.fits"])["SKY"]).Values.Values.SequenceEqual(values.Values));
        Outside.Python("healpy", """
            import os, sys, healpy as hp, numpy as np
            os.chdir(sys.argv[1])
            m = hp.read_map('ours.fits', field=None, nest=True)
            assert m[0, 7] == hp.UNSEEN and m[1, 1] == 3073
            hp.write_map('packed.fits', m, nest=True, coord='G', dtype=np.float32)
            hp.write_map('partial.fits', m[0], nest=True, coord='G', partial=True)
            """, folder.Root);
        foreach (var (name, bands) in new[] { ("packed.fits", 2), ("partial.fits", 1) })
        {
            var map = HealpixTable.Read(HealpixTable.Find(FitsFile.Open(folder[name]))!);
            Assert.That(map is { IsNested: true, Frame: SkyFrame.Galactic }, name);
            Assert.That(map.Values.Values.SequenceEqual(values.Values.AsSpan(0, bands * 3072)), name);
        }
    }

    private static HealpixTable Read(OutputColumn[] columns, params FitsCard[] cards) =>
        HealpixTable.Read(
            Fits(fits => fits.WriteTable("MAP", columns, [.. cards, new("NSIDE", 1), new("ORDERING", "RING")]))["MAP"]);
}
