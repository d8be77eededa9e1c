namespace D4po.Cli.Tests;

public class EventTypeFlagTests : ToolTest
{
    private const string Events = "reconstruct --events @list.csv --max-rounds 1 --no-report --out @out";

    [SetUp]
    public void WriteList() => File.WriteAllLines(
        Bench["list.csv"], ["TIME,CONVERSION_TYPE", .. Enumerable.Range(0, 100).Select(second => $"{second},{second % 2}")]);

    [Test]
    public void Each_type_gets_the_exposure_in_its_place()
    {
        Bench.Finish($"{Events} --event-type front back --exposure 3 2");

        Assert.That(File.ReadAllText(Bench["out/model.toml"]),
            Does.Contain("event_type = \"front\"\nexposure = 3\n").And.Contain("event_type = \"back\"\nexposure = 2\n"));
    }

    [TestCase(Events + " --event-type front back --exposure 1 2 3", "one file for each --event-type")]
    [TestCase(Events + " --exposure 1 2", "with --events, --exposure takes one file")]
    [TestCase(Events + " --event-type front front", "would count twice")]
    [TestCase(Events + " --event-type fornt", "list.csv: 'fornt' is no type of event")]
    [TestCase(Quick + " --psf @psf.fits", "with --counts, --psf takes one file")]
    [TestCase(Quick + " --event-type front", "--event-type does not go with --counts")]
    public void Flags_that_do_not_match_are_refused(string line, string phrase) => Bench.Run(line).Says(2, phrase);
}
