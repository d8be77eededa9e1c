namespace D4po.Cli.Tests;

/// <summary>Gives each test a fresh <see cref="Tests.Bench"/>.</summary>
public abstract class ToolTest
{
    private protected const string Quick = Bench.Quick;

    private protected Bench Bench { get; private set; }

    [SetUp]
    public void CreateBench() => Bench = new();

    [TearDown]
    public void RemoveBench() => Bench.Dispose();
}
