using System.CommandLine;

namespace D4po.Cli;

/// <summary>The options of every command that fits a model.</summary>
internal sealed class RunFlags
{
    private readonly Option<Method> method = Flags.Choice<Method>("--method", "How the posterior is explored");
    private readonly Option<long?> seed = Flags.Seed();
    private readonly Option<int?> threads = Flags.Threads();
    private readonly Option<Sharing> share = Flags.Choice<Sharing>("--share", "What MPI ranks divide among themselves");
    private readonly Option<bool> resume = Flags.Switch("--resume", "Go on with the run in DIR, or start it if there is none");
    private readonly Option<bool> overwrite = Flags.Switch("--overwrite", "Replace an earlier run in DIR");
    private readonly Option<bool> noReport = Flags.Switch("--no-report", "Skip report.html and the plots");
    private readonly Option<int?> maxRounds = Flags.Count("--max-rounds", "The most rounds after the warm-up", 1);
    private readonly Option<int?> chains = Flags.Count("--chains", "Chains, or pairs of samples for mgvi and geovi", 2, 100_000);
    private readonly Option<double?> effectiveSamples = Flags.Number<double>(
        "--effective-samples", "Stop the chains at this many independent samples", "a number from 1 up", value => value >= 1);

    private readonly Option<int?> samples =
        Flags.Count("--samples", "Save this many posterior samples in result.fits", 0, 1_000_000);
    private readonly Option<int?> zoneSide = Flags.Number<int>(
        "--zone-side", "Hold the smooth flux on zones of this many pixels a side at first", "1, 2, 4, 8 and so on", int.IsPow2);

    private readonly Option<Schedule> schedule = Flags.Choice<Schedule>("--schedule", "The order of updates for d4po and map");
    private readonly Option<FitMinimizer> minimizer =
        Flags.Choice<FitMinimizer>("--minimizer", "What finds the mode of the fields");
    private readonly Option<FluxEstimator> estimator = Flags.Choice<FluxEstimator>("--estimator", "The flux for d4po and map");
    private readonly Option<double?> temperature = Flags.Number<double>(
        "--temperature", "The temperature for gibbs [default: 1]", "above 0 and at most 1", value => value is > 0 and <= 1);

    private readonly Option<bool> evidence =
        Flags.Switch("--evidence", "Estimate a bound on the log evidence, to compare models");
    private readonly Option<bool> profile = Flags.Switch("--profile", "Print which operators took the time");

    public void AddTo(Command command, params Option[] own)
    {
        Option[] all =
        [
            .. own, method, seed, threads, share, resume, overwrite, noReport, maxRounds, chains, effectiveSamples, samples,
            zoneSide, schedule, minimizer, estimator, temperature, evidence, profile,
        ];
        Array.ForEach(all, command.Add);
    }

    public RunSettings Read(ParseResult parsed, string folder)
    {
        var defaults = new ReconstructionOptions();
        var options = defaults with
        {
            Method = parsed.GetValue(method),
            Seed = parsed.GetValue(seed) ?? defaults.Seed,
            MaxRounds = parsed.GetValue(maxRounds),
            Chains = parsed.GetValue(chains),
            EffectiveSamples = parsed.GetValue(effectiveSamples),
            KeptSamples = parsed.GetValue(samples) ?? defaults.KeptSamples,
            ZoneSide = parsed.GetValue(zoneSide),
            Schedule = parsed.GetValue(schedule),
            Minimizer = parsed.GetValue(minimizer),
            Estimator = parsed.GetValue(estimator),
            Temperature = parsed.GetValue(temperature) ?? defaults.Temperature,
            Evidence = parsed.GetValue(evidence),
            Share = parsed.GetValue(share),
        };
        return new(folder, options)
        {
            Threads = parsed.GetValue(threads) ?? Machine.DefaultThreads(),
            Resume = parsed.GetValue(resume),
            Overwrite = parsed.GetValue(overwrite),
            Report = !parsed.GetValue(noReport),
            Profile = parsed.GetValue(profile),
        };
    }
}
