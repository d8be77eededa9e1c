using CsCheck;
using static D4po.IO.Tests.Samples;

namespace D4po.IO.Tests;

public class EventBinningTests
{
    [Test]
    public void FermiEventsReproduceTheMissionsCube()
    {
        var cube = FitsFile.Open(Outside.Shared("cases/fermi-gc/counts.fits.gz")).ImageHdu();
        var energy = EnergyAxis.Of(cube)!;
        var events = EventList.Read(Outside.Shared("cases/fermi-gc/events.fits.gz"));
        var binned =
            BinnedEvents.Of(events, new ColumnAxis("energy", energy.Values, energy.Unit), new SkyAxis(SkyGrid.Of(cube)!));
        var expected = cube.ReadImage();
        var difference = binned.Counts.Values.Zip(expected.Values, (a, b) => Math.Abs(a - b)).Sum();
        TestContext.Out.WriteLine($"{binned}; differs by {difference} of {expected.Values.Sum()}");
        Assert.That(binned.Counts.Shape, Is.EqualTo(expected.Shape));
        Assert.That(difference, Is.LessThan(0.005 * expected.Values.Sum()));
    }

    [Test]
    public void BinsHoldTheirLowerEdgeAndTheRestIsCounted()
    {
        var events = EventList.Read(Open("note,time,Energy [GeV]\na,0,1\nb,1,10\nc,2,100\nd,2.1,1\ne,1,0.5\nf,1,\n"));
        var binned =
            BinnedEvents.Of(events, ColumnAxis.Linear("TIME", 0, 2, 2), ColumnAxis.Logarithmic("ENERGY", 1e3, 1e5, 2, "MeV"));
        Assert.That(binned.Counts.Values, Is.EqualTo(new[] { 1, 0, 0, 2 }));
        Assert.That($"{binned}", Is.EqualTo("3 of 6 events binned; dropped 1 outside the TIME axis, 2 outside the ENERGY axis"));
        Assert.That(ColumnAxis.Linear("TIME", 0, 3, 2).Exposure(events), Is.EqualTo(new[] { 1.5, 1.5 }));
        Refused(() => events.Column("note"), "line 2: 'a' is not a number");
        Refused(() => events.Column("energy", "s"), "GeV.*cannot be converted");
        Refused(() => events.Positions(SkyFrame.Icrs), "no sky positions.*note, time");
        Refused(() => EventList.Read(Open("1 2 3")), "names its 3 columns");
    }

    [Test]
    public void AFirstEventWithAGapIsNotTakenForATitle()
    {
        var events = EventList.Read(Open("Run,17,,\nchip,class,TIME,ENERGY\na,b,1,\na,b,2,5\na,b,3,6"));
        Assert.That(events.Column("TIME"), Is.EqualTo(new[] { 1, 2, 3 }));
    }

    [Test]
    public void AHeaderAloneIsAListOfNoEvents()
    {
        var binned = BinnedEvents.Of(EventList.Read(Open("TIME;ENERGY\n")), ColumnAxis.Linear("ENERGY", 0, 1, 2));
        Assert.That(binned.Counts.Values, Is.EqualTo(new[] { 0, 0 }));
    }

    [Test]
    public void MissionTimesKeepTheirMicroseconds()
    {
        const double start = 1e9;
        var events = EventList.Read(Open(Bytes(fits =>
        {
            fits.WriteTable("EVENTS", [new("TIME", [1e-6, 0.999e-3, 1.001e-3, 1.7e-3])], [new("TIMEZERO", start)]);
            fits.WriteTable("STDGTI01", [new("START", [start + 0.5e-3]), new("STOP", [start + 1.5e-3])]);
            fits.WriteTable("STDGTI02", [new("START", [start]), new("STOP", [start + 1e-3])]);
        })));
        var axis = ColumnAxis.Linear("TIME", start, start + 3e-3, 3);
        var binned = BinnedEvents.Of(events, axis);
        Assert.That(binned.Counts.Values, Is.EqualTo(new[] { 2, 1, 0 }));
        Assert.That(binned.Dropped, Is.EqualTo(new[] { ("outside the good time intervals", 1) }));
        Assert.That(axis.Exposure(events), Is.EqualTo(new[] { 1e-3, 0.5e-3, 0 }).Within(2e-7));
    }

    [Test]
    public void GoodTimeEqualsCountingSeconds() => Gen.Select(Gen.Int[0, 60], Gen.Int[0, 12]).Array[0, 8].Sample(intervals =>
    {
        var good = new GoodTimes(intervals.Select(i => ((double)i.Item1, (double)i.Item1 + i.Item2)));
        var seconds = Enumerable.Range(5, 50).Select(t => intervals.Any(i => t >= i.Item1 && t < i.Item1 + i.Item2)).ToArray();
        return good.Overlap([5, 15, 25, 35, 45, 55]).SequenceEqual(seconds.Chunk(10).Select(bin => (double)bin.Count(on => on)))
            && seconds.Index().All(second => good.Contains(second.Index + 5.5) == second.Item);
    }, seed: "0000000000c1", iter: 200, threads: 1);

    [Test]
    public void PositionsAreConvertedToTheGridsFrame()
    {
        // The Crab, then a point with no position and one on the far side of the sky.
        var events = EventList.Read(Open("RA DEC\n83.633 22.0145\nnan nan\n263.633 -22.0145"));
        var grid = SkyGrid.Around(new(184.5575 - 0.01, -5.7843), SkyFrame.Galactic, 0.01, 3, 1, SkyProjection.Tan);
        Assert.That(BinnedEvents.Of(events, new SkyAxis(grid)).Counts.Values, Is.EqualTo(new[] { 1, 0, 0 }));
        var hemispheres = new SkyAxis(SkyFrame.Galactic, [2], position => position.Lat > 0 ? 0 : 1);
        Assert.That(BinnedEvents.Of(events, hemispheres).Counts.Values, Is.EqualTo(new[] { 1, 1 }));
    }

    [Test]
    public void XRaySkyPixelsBecomePositions()
    {
        var events = EventList.Read(Open(Bytes(fits => fits.WriteTable(
            "EVENTS",
            [new("TIME", [0]), new("x", [4096.5]), new("y", [4106.5])],
            [
                new("TCTYP2", "RA---TAN"), new("TCRPX2", 4096.5), new("TCRVL2", 150.0), new("TCDLT2", -1e-4),
                new("TCTYP3", "DEC--TAN"), new("TCRPX3", 4096.5), new("TCRVL3", 2.0), new("TCDLT3", 1e-4),
            ]))));
        Assert.That(events.Positions(SkyFrame.Icrs)[0].Separation(new(150, 2.001)), Is.InRange(0, 1e-10));
    }
}
