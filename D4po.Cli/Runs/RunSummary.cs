using System.Text.Json;
using System.Text.Json.Nodes;
using D4po.Minimizers;

namespace D4po.Cli;

/// <summary>What a later run needs from summary.json, which is written last and so marks a finished run.</summary>
internal sealed record RunSummary(string Identity, bool Converged, IReadOnlyList<string> Files)
{
    private const int Format = 2;

    /// <summary>Null if the file is missing or not a summary.</summary>
    public static RunSummary? TryRead(string path)
    {
        try
        {
            using var document = JsonDocument.Parse(File.ReadAllBytes(path));
            var root = document.RootElement;
            return new(
                root.GetProperty("identity").ToString(),
                root.GetProperty("convergence").GetProperty("converged").GetBoolean(),
                [.. root.GetProperty("files").EnumerateArray().Select(file => file.ToString())]);
        }
        catch (Exception error) when (
            error is IOException or UnauthorizedAccessException or JsonException
                or KeyNotFoundException or InvalidOperationException)
        {
            return null;
        }
    }

    public string ToJson(Outcome outcome, int ranks, IEnumerable<KeyValuePair<string, TimeSpan>> timings) => new JsonObject
    {
        ["format"] = Format,
        ["version"] = Session.Version,
        ["input"] = outcome.Input,
        ["method"] = Flags.NameOf(outcome.Options.Method),
        ["seed"] = outcome.Options.Seed,
        ["threads"] = Workers.Count,
        ["ranks"] = ranks,
        ["figures"] = Figures(outcome),
        ["parameters"] = Json.Object(
            outcome.Result.Parameters.Select(parameter => (parameter.Name, (JsonNode?)Parameter(parameter)))),
        ["convergence"] = Convergence(outcome.Result.Diagnostics),
        ["verdict"] = Flags.NameOf(outcome.Assessment.Worst),
        ["warnings"] = Json.Array(outcome.Assessment.Warnings, warning => warning),
        ["seconds"] = Json.Object(timings.Select(timing => (timing.Key, Json.Number(Math.Round(timing.Value.TotalSeconds, 3))))),
        ["peak_memory_bytes"] = Machine.PeakMemory(),
        ["files"] = Json.Array(Files, file => file),
        ["identity"] = Identity,
    }.ToJsonString(new() { WriteIndented = true }) + "\n";

    private static JsonObject Figures(Outcome outcome) => new()
    {
        ["observations"] = Json.Object(outcome.Observations.Select(view =>
            (view.Name, Json.Numbers(("counts", view.Photons.Counts), ("expected", view.Photons.Expected))))),
        ["flux"] = Json.Object(
            outcome.Result.Components.Select(estimate => (estimate.Component.Name, Json.Number(estimate.Mean.Sum())))),
        ["sources"] = outcome.Result.Sources.Count,
        ["detected_sources"] = outcome.Result.Sources.Count(source => source.Probability >= Outcome.Detected),
        ["detected_features"] = FeatureSection.Counts(outcome),
        ["errors"] = outcome.Comparison is null ? null : Json.Array(outcome.Comparison.Errors, error => new JsonObject
        {
            ["flux"] = error.Name,
            ["error"] = Json.Number(error.Error),
            ["spread_over_error"] = Json.Number(error.SpreadOverError),
        }),
        ["maximum_likelihood_error"] = Json.Number(outcome.Comparison?.MaximumLikelihoodError),
    };

    private static JsonObject Parameter(ParameterEstimate parameter) => new()
    {
        ["unit"] = parameter.Unit,
        ["mean"] = Json.Number(parameter.Mean),
        ["std"] = Json.Number(parameter.StandardDeviation),
        ["median"] = Json.Number(parameter.Quantile(0.5)),
        ["interval_68"] = Json.Array([0.16, 0.84], fraction => Json.Number(parameter.Quantile(fraction))),
        ["interval_95"] = Json.Array([0.025, 0.975], fraction => Json.Number(parameter.Quantile(fraction))),
        ["r_hat"] = Json.Number(parameter.RHat),
        ["effective_samples"] = Json.Number(parameter.EffectiveSamples),
    };

    private static JsonObject Convergence(Diagnostics diagnostics) => new()
    {
        ["converged"] = diagnostics.Converged,
        ["zone_side"] = diagnostics.ZoneSide,
        ["reason"] = diagnostics.Reason,
        ["r_hat"] = Json.Number(diagnostics.RHat),
        ["effective_samples"] = Json.Number(diagnostics.EffectiveSamples),
        ["predictive_probability"] = Json.Number(diagnostics.PredictiveProbability),
        ["evidence_bound"] = Json.Number(diagnostics.EvidenceBound?.Value),
        ["evidence_bound_error"] = Json.Number(diagnostics.EvidenceBound?.Error),
        ["quantities"] = Json.Array(diagnostics.Quantities, quantity => new JsonObject
        {
            ["name"] = quantity.Quantity,
            ["r_hat"] = Json.Number(quantity.RHat),
            ["effective_samples"] = Json.Number(quantity.EffectiveSamples),
        }),
        ["rounds"] = Json.Array(diagnostics.History, round => new JsonObject
        {
            ["round"] = round.Round,
            ["stage"] = round.Stage,
            ["misfit"] = Json.Number(round.Misfit),
            ["sources"] = Json.Number(round.Sources),
            ["evaluations"] = round.Evaluations,
            ["seconds"] = Math.Round(round.Duration.TotalSeconds, 3),
        }),
    };
}
