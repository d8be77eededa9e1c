namespace D4po.Tests.Scenarios;

/// <summary>What the scenarios share: known skies, default fits, and checks that print their figures.</summary>
internal static class Scenario
{
    /// <summary>A smooth, positive field whose logarithm is a wave along each axis.</summary>
    public static Field Waves(Axis axis, double amplitude, double turns) =>
        Field.From(axis.Space, cell => Math.Exp(amplitude * Math.Sin(Math.Tau * turns * cell / axis.Space.Size)));

    public static Field Falling(Axis axis, double perBin) => Field.From(axis.Space, bin => Math.Exp(-perBin * bin));

    /// <summary>Counts drawn from their expectation; unobserved where that is zero.</summary>
    public static Observation Observe(Field expected, string name = "data", int seed = 1) =>
        new(name, new RandomSource(seed).Poisson(expected).Zip(expected, (count, mean) => mean > 0 ? count : double.NaN));

    public static Reconstruction Fit(Component[] components, params Observation[] observations)
    {
        var result = Reconstruction.Run(new PhotonModel(components, observations));
        TestContext.Out.WriteLine($"{result.Diagnostics.History.Count} rounds: {result.Diagnostics.Reason}");
        Assert.That(result.Diagnostics.Converged, result.Diagnostics.Reason);
        return result;
    }

    /// <summary>Checks the relative error, and that the error bars are of its size.</summary>
    public static void Recovers(ComponentEstimate estimate, Field truth, double error)
    {
        var name = estimate.Component.Name;
        Figure($"{name}: relative error", Toy.Error(estimate.Mean, truth), 0, error);
        Figure($"{name}: error over error bars", (estimate.Mean - truth).Norm() / estimate.StandardDeviation.Norm(), 0, 2.5);
        Figure($"{name}: relative error bars", estimate.StandardDeviation.Norm() / truth.Norm(), 0, error);
    }

    public static void Figure(string name, double value, double low, double high)
    {
        TestContext.Out.WriteLine($"{name} = {value:G3}");
        Assert.That(value, Is.InRange(low, high), name);
    }
}
