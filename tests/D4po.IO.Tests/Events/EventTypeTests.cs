using System.Buffers.Binary;
using D4po.Model;
using static D4po.IO.Tests.Samples;

namespace D4po.IO.Tests;

/// <summary>Twelve events, one in each second. Every third is back, the PSF types go round, and all are of edisp3.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
public sealed class EventTypeTests : IDisposable
{
    private static readonly int[] Masks =
        [.. Enumerable.Range(0, 12).Select(row => (row % 3 == 2 ? 2 : 1) | 4 << row % 4 | 512)];

    private readonly Files files = new();

    public EventTypeTests() => WriteBits("32X");

    public void Dispose() => files.Dispose();

    [TestCase("'front'", new[] { 0, 1, 3, 4, 6, 7, 9, 10 })]
    [TestCase("'BACK'", new[] { 2, 5, 8, 11 })]
    [TestCase("'psf3'", new[] { 3, 7, 11 })]
    [TestCase("32", new[] { 3, 7, 11 })]
    [TestCase("48", new[] { 2, 3, 6, 7, 10, 11 })]
    [TestCase("['psf2', 'psf3']", new[] { 2, 3, 6, 7, 10, 11 })]
    [TestCase("'psf2+psf3'", new[] { 2, 3, 6, 7, 10, 11 })]
    public void FermisTypesAreChosenByNameOrMask(string type, int[] rows)
    {
        foreach (var form in new[] { "32X", "32L", "J" })
        {
            WriteBits(form);
            Assert.That(Rows(Load($"event_type = {type}")), Is.EqualTo(rows), form);
        }
    }

    [Test]
    public void TheBitsOfARealListAgreeWithItsConversionType()
    {
        var events = EventList.Read(Outside.Shared("cases/fermi-2fhl/events.fits.gz"));
        double[] Sides(string type) => events.OfType(new(TypeChoice.Key, type, "test")).Column("CONVERSION_TYPE");

        Assert.That(Sides("front"), Has.Length.EqualTo(36_064).And.All.Zero);
        Assert.That(Sides("back"), Has.Length.EqualTo(24_211).And.All.EqualTo(1));
        Assert.That(Sides("psf3").Average(), Is.LessThan(0.2), "The sharpest photons convert in the thin front layers.");
        Assert.That(Sides("psf0+psf1+psf2+psf3"), Has.Length.EqualTo(events.Count));
    }

    [Test]
    public void OlderListsTellFrontFromBack()
    {
        files.Text("list.fits", "TIME,CONVERSION_TYPE\n0.5,0\n1.5,1\n2.5,0");
        Assert.That(Rows(Load("event_type = 'front'")), Is.EqualTo(new[] { 0, 2 }));
        Assert.That(Rows(Load("event_type = 2")), Is.EqualTo(new[] { 1 }));
        Refused(() => Load("event_type = 'psf3'"), "no event of psf3.*CONVERSION_TYPE holds: 2 front, 1 back");
    }

    [Test]
    public void TheWholeNumbersOfOtherListsAreNoMasks()
    {
        var list = files.Text("list.fits", "TIME,EVENT_TYPE\n0.5,1\n1.5,3\n2.5,0\n3.5,\n4.5,3");
        Assert.That(Rows(Load("event_type = 3")), Is.EqualTo(new[] { 1, 4 }));
        Assert.That(Rows(Load("event_type = [0, 1]")), Is.EqualTo(new[] { 0, 2 }));
        Refused(() => Load("event_type = 'front'"), "have numbers, and 'front' is none");
        Assert.That(Inspector.Describe(list), Does.Match("event types +1 of type 0, 1 of type 1, 2 of type 3\n"));
    }

    [Test]
    public void AnInspectionCountsTheTypes() => Assert.That(
        Inspector.Describe(files["list.fits"]),
        Does.Match("event types +8 front, 4 back, 3 psf0, 3 psf1, 3 psf2, 3 psf3, 12 edisp3\n"));

    [TestCase("'fornt'", "'fornt' is no type of event. The nearest choice is 'front'")]
    [TestCase("['front', 'psf3']", @"front\+psf3 is no choice.*Combine only")]
    [TestCase("1024", "type 1024 is no choice")]
    [TestCase("'edisp0'", "list.fits.* has no event of edisp0.*8 front, 4 back")]
    [TestCase("0", "'event_type' must be from 1")]
    [TestCase("1.5", "'event_type' must be a whole number")]
    [TestCase("true", "'event_type' must be the name or the number")]
    [TestCase("[]", "'event_type' must be at least one type")]
    public void WrongTypesAreRefusedWithTheirLine(string type, string message) =>
        Refused(() => Load($"event_type = {type}"), $"model.toml, line 3: .*{message}");

    [Test]
    public void AListWithoutTypesIsRefused()
    {
        files.Text("list.fits", "TIME\n1");
        Refused(() => Load("event_type = 'front'"), "list.fits has no column EVENT_TYPE");
    }

    [Test]
    public void TypesThatSharePhotonsAreRefusedUnlessTheyServeOtherBins()
    {
        const string front = "event_type = 'front', exposure = 2", sharp = "event_type = 'psf3', exposure = 1";
        Refused(() => Load(front, sharp), @"2 events of .*\(psf3\) would count twice.*\(front\)");
        Refused(() => Load("exposure = 3", sharp), "3 events .* would count twice");
        Refused(() => Analysis.LoadOnDemand(files["model.toml"]), "3 events .* would count twice");
        Assert.That(Load("exposure = 3", "exposure = 3").Warnings, Has.One.Match("12 events .* would count twice"));
        Assert.That(Load(front, "event_type = 'back', exposure = 1").Warnings, Is.Empty);
        Assert.That(Analysis.LoadOnDemand(files["model.toml"]).Model.Observations.Sum(one => one.Counts.Sum()), Is.EqualTo(12));

        files.Plain("early.fits", [12], second => second < 6 ? 1 : 0);
        files.Plain("late.fits", [12], second => second < 6 ? 0 : 1);
        var divided = Load($"{front}, mask = 'early.fits'", $"{sharp}, mask = 'late.fits'");
        Assert.That(Rows(divided).Concat(Rows(divided, 1)), Is.EqualTo(new[] { 0, 1, 3, 4, 7, 11 }));
    }

    [Test]
    public void AListIsReadOnceHoweverItIsNamed()
    {
        var inputs = new Inputs("", null);
        Assert.That(inputs.Events($"{files["."]}/list.fits[EVENTS]"), Is.SameAs(inputs.Events(files["list.fits"])));
    }

    [TestCase(3, "front", "BIT_MASK(EVENT_TYPE,1,P8R3)", "1:1", null)]
    [TestCase(3, "psf3", "BIT_MASK(EVENT_TYPE,32,P8R3)", "1:1", null)]
    [TestCase(3, "psf0+psf1+psf2+psf3", "BIT_MASK(EVENT_TYPE,3,P8R3)", "1:1", null)]
    [TestCase(48, "psf1+psf2", "BIT_MASK(EVENT_TYPE,16,P8R3)", "1:1", null)]
    [TestCase(3, "front", "BIT_MASK(EVENT_TYPE,3,P8R3)", "1:1", @"made for front\+back events, but is given to front.*evtype=1")]
    [TestCase(3, null, "BIT_MASK(EVENT_TYPE,2,P8R3)", "1:1", @"made for back events, but is given to front\+back")]
    [TestCase(3, "front", "IRF_VERSION", "P7REP_SOURCE_V15::BACK", "made for back events")]
    [TestCase(3, "back", "CONVERSION_TYPE", "0:0", "made for front events")]
    [TestCase(1, "psf3", "BIT_MASK(EVENT_TYPE,32,P8R3)", "1:1", "cut to front events, so it has only some of those of psf3")]
    public void AnExposureIsComparedWithTheCutAndTheChoice(int cut, string? type, string name, string value, string? warning)
    {
        WriteBits("32X", cut);
        WriteResponse("exposure.fits", 12, name, value);
        var warnings = Load($"exposure = 'exposure.fits'{(type is null ? "" : $", event_type = '{type}'")}").Warnings;
        Assert.That(warnings, warning is null ? Is.Empty : Has.Count.EqualTo(1).And.One.Match(warning));
    }

    [TestCase("'psf.fits'")]
    [TestCase("{ file = 'psf.fits' }")]
    public void SoIsAPsf(string psf)
    {
        WriteResponse("psf.fits", 1, "BIT_MASK(EVENT_TYPE,2,P8R3)", "1:1");
        Assert.That(Load($"event_type = 'back', psf = {psf}").Warnings, Is.Empty);
        Assert.That(Load($"event_type = 'front', psf = {psf}").Warnings, Has.One.Match("psf.fits: it was made for back"));
    }

    [Test]
    public void OneExposureCannotServeTwoTypes()
    {
        var exposure = files.Plain("all.fits", [12], _ => 1);
        Assert.That(Load("event_type = 1, exposure = 'all.fits'", "event_type = 2, exposure = 'all.fits'").Warnings,
            Has.One.Match("of front and of back have the same exposure"));
        EventOptions options = new() { Exposure = exposure, Types = [("front", null, null), ("back", null, null)] };
        Refused(() => Analysis.FromEvents([files["list.fits"]], options), "all.fits: one exposure cannot serve several types");
        Refused(() => Analysis.FromEvents([files["list.fits"]], new() { Types = [("front", "2", null), ("back", null, null)] }),
            "only some of its types");
    }

    [Test]
    public void TheWrittenModelKeepsTheTypes()
    {
        var analysis = Analysis.FromEvents([files["list.fits"]], new() { Types = [("front", "2", null), ("2", "1", null)] });
        analysis.WriteModel(files["written.toml"]);

        Assert.That(analysis.Model.Observations.Select(one => (one.Name, one.Counts.Sum())),
            Is.EqualTo(new[] { ("front", 8.0), ("type2", 4.0) }));
        Assert.That(File.ReadAllText(files["written.toml"]),
            Does.Contain("event_type = \"front\"\n").And.Contain("event_type = 2\n"));
        Assert.That(Analysis.Load(files["written.toml"]).Fingerprint, Is.EqualTo(analysis.Fingerprint));
    }

    [Test]
    public void ARunNeedsTheResponsesOfItsType()
    {
        var responses = new SampleRun().Write(files, "irf.fits", events: false);
        var table = Bytes(fits => fits.WriteTable(
            "EVENTS",
            [new("TIME", [1, 2], "s"), new("ENERGY", [2, 3], "TeV"), new("RA", [83, 83]), new("DEC", [22, 22]),
                new("EVENT_TYPE", [1, 2])],
            [new("RA_PNT", 83.0), new("DEC_PNT", 22.7), new("TSTART", 0.0), new("TSTOP", 9.0), new("LIVETIME", 9.0)]));
        File.WriteAllBytes(files["run.fits"], [.. table, .. File.ReadAllBytes(responses)[2880..]]);
        Analysis Run(string keys) => Analysis.Load(files.Text("model.toml", $$"""
            format = 2
            axis = [{ name = "energy", edges = [1, 10], unit = "TeV" },
                { name = "sky", centre = [83, 22], pixel_size = 0.1, bins = [5, 5], frame = "icrs" }]
            observation = [{ events = "run.fits", event_type = 2, {{keys}} }]
            {{Files.Diffuse}}
            """));

        var own = Run("responses = 'irf.fits'");
        Assert.That(own.Model.Observations[0].Counts.ToArray().Where(double.IsFinite).Sum(), Is.EqualTo(1));
        Assert.That(own.Warnings, Has.None.Match("own file"));
        Assert.That(Run("name = 'all'").Warnings, Has.One.Match("responses in the list's own file"));
        Refused(() => Analysis.FromEvents([files["run.fits"]], new() { Types = [("2", null, null)] }), "only in a model file");
    }

    [Test]
    public void ASimulationOfATypeCanBeLoadedAgain([Values(1, 2)] int format)
    {
        var analysis = Load(format, "event_type = 'back'");
        var simulation = Simulation.Observe(
            analysis.Model, new Dictionary<string, Nifty.Field> { ["diffuse"] = Files.Predict(analysis, _ => 5) }, new(1));
        analysis.WriteSimulation(simulation, files["drawn"]);
        Assert.That(Analysis.Load(files["drawn/model.toml"]).Model.Observations[0].Counts.ToArray(),
            Is.EqualTo(simulation.Model.Observations[0].Counts.ToArray()));
    }

    private static int[] Rows(Analysis analysis, int observation = 0) =>
        [.. Enumerable.Range(0, 12).Where(second => analysis.Model.Observations[observation].Counts[second] > 0)];

    private Analysis Load(params string[] observations) => Load(2, observations);

    private Analysis Load(int format, params string[] observations) => Analysis.Load(files.Text("model.toml", $$"""
        format = {{format}}
        axis = [{ name = "time", from = 0, to = 12, bins = 12 }]
        observation = [{{string.Join(", ", observations.Select(keys => $"{{ events = 'list.fits', {keys} }}"))}}]
        {{Files.Diffuse}}
        """));

    private void WriteResponse(string file, int length, string name, string value) => FitsWriter.Write(files[file], fits =>
        fits.WriteImage(null, new([length], [.. Enumerable.Repeat(1.0, length)]), [new("DSTYP1", name), new("DSVAL1", value)]));

    private void WriteBits(string form, int cut = 3)
    {
        byte[] Row(int mask, int row)
        {
            var bytes = new byte[12];
            BinaryPrimitives.WriteDoubleBigEndian(bytes, row + 0.5);
            BinaryPrimitives.WriteInt32BigEndian(bytes.AsSpan(8), mask);
            return form == "32L" ? [.. bytes[..8], .. $"{mask:B32}".Select(bit => (byte)(bit == '1' ? 'T' : 'F'))] : bytes;
        }

        File.WriteAllBytes(files["list.fits"], Extension(
            $"XTENSION='BINTABLE'; BITPIX=8; NAXIS=2; NAXIS1={Row(0, 0).Length}; NAXIS2=12; PCOUNT=0; GCOUNT=1; TFIELDS=2;"
            + $"EXTNAME='EVENTS'; TTYPE1='TIME'; TFORM1='D'; TTYPE2='EVENT_TYPE'; TFORM2='{form}'; TELESCOP='GLAST';"
            + $"DSTYP1='BIT_MASK(EVENT_TYPE,{cut},P8R3)'; DSVAL1='1:1'",
            [.. Masks.SelectMany(Row)]));
    }
}
