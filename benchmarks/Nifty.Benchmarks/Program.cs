using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Running;
using Nifty.Benchmarks;

if (args is ["table", .. var names])
{
    ISection[] quick =
    [
        new TransformSection(), new SphereSection(), new OperatorSection(), new AllocationSection(), new MetricSection(),
        new RunSection(), new ParallelSection(), new RankSection(),
    ];
    ISection[] slow =
    [
        new CalibrationSection(), new ShapeSection(), new VariationalSection(), new SamplerSection(), new CoverageSection(),
        new FeatureSection(),
    ];
    return GoalTable.Print(names, names.Length == 0 ? quick : [.. quick, .. slow]);
}

if (args is [RankSection.Command, var work])
{
    return RankSection.RunRank(work);
}

if (args is ["methods", .. var methods])
{
    return MethodTable.Print(methods);
}

if (args is ["picture", var path])
{
    return ScenePicture.Save(path);
}

var config = DefaultConfig.Instance
    .AddDiagnoser(MemoryDiagnoser.Default)
    .AddColumn(new ThroughputColumn())
    .WithArtifactsPath(Path.Combine("artifacts", "benchmarks"));
var summaries = BenchmarkSwitcher.FromAssembly(typeof(Shape).Assembly).Run(args, config);
return summaries.Any(summary => summary.HasCriticalValidationErrors || summary.Reports.Any(report => !report.Success)) ? 1 : 0;
