namespace Nifty.Benchmarks;

/// <summary>What a conjugate-gradient step allocates on all threads: the difference between a long and a short solve.</summary>
internal sealed class AllocationSection : ISection
{
    public string Name => "allocation";

    public IEnumerable<Row> Measure()
    {
        Workers.Count = Environment.ProcessorCount;
        foreach (var shape in new Shape[] { new(350, 350), new(11, 200, 400) })
        {
            var curvature = Problems.WienerCurvature(shape);
            var (few, many) = (Problems.Steps(curvature, 5), Problems.Steps(curvature, 25));
            many();
            var (shorter, longer) = (Allocated(few), Allocated(many));
            var perStep = (double)(longer.Bytes - shorter.Bytes) / (longer.Steps - shorter.Steps);
            var share = perStep / (shape.Size * sizeof(double));
            var measured = $"{perStep:N0} bytes, {100 * share:F2} % of a field";
            yield return new($"allocation in a conjugate-gradient step, {shape}", "nothing field-sized", measured, share < 0.05);
        }
    }

    private static (long Bytes, int Steps) Allocated(Func<Solution> solve)
    {
        var before = GC.GetTotalAllocatedBytes(precise: true);
        var steps = solve().Iterations;
        return (GC.GetTotalAllocatedBytes(precise: true) - before, steps);
    }
}
