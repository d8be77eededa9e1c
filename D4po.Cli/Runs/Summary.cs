using System.Text.Json;
using System.Text.Json.Nodes;

namespace D4po.Cli;

/// <summary>What a later run needs from summary.json, which is written last and so marks a finished run.</summary>
internal sealed record Summary(string Identity, bool Converged, IReadOnlyList<string> Files)
{
    private const int Format = 1;

    /// <summary>Null if the file is missing or not a summary.</summary>
    public static Summary? TryRead(string path)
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
        ["convergence"] = Convergence(outcome.Result.Diagnostics),
        ["seconds"] = Json.Object(timings.Select(timing => (timing.Key, Json.Number(Math.Round(timing.Value.TotalSeconds, 3))))),
        ["peak_memory_bytes"] = Machine.PeakMemory(),
        ["files"] = Json.Array(Files, file => file),
        ["identity"] = Identity,
    }.ToJsonString(new() { WriteIndented = true }) + "\n";

    private static JsonObject Figures(Outcome outcome) => new()
    {
        ["observations"] = Json.Object(outcome.Result.Model.Observations.Select(observation =>
        {
            var (counts, expected) = outcome.Photons(observation);
            return (observation.Name, Json.Numbers(("counts", counts), ("expected", expected)));
        })),
        ["flux"] = Json.Object(
            outcome.Result.Components.Select(estimate => (estimate.Component.Name, Json.Number(estimate.Mean.Sum())))),
        ["sources"] = outcome.Result.Sources.Count,
        ["detected_sources"] = outcome.Result.Sources.Count(source => source.Probability >= Outcome.Detected),
        ["errors"] = outcome.Comparison is null ? null : Json.Array(outcome.Comparison.Errors, error => new JsonObject
        {
            ["flux"] = error.Name,
            ["error"] = Json.Number(error.Error),
            ["spread_over_error"] = Json.Number(error.SpreadOverError),
        }),
        ["maximum_likelihood_error"] = Json.Number(outcome.Comparison?.MaximumLikelihoodError),
    };

    private static JsonObject Convergence(Diagnostics diagnostics) => new()
    {
        ["converged"] = diagnostics.Converged,
        ["reason"] = diagnostics.Reason,
        ["r_hat"] = Json.Number(diagnostics.RHat),
        ["effective_samples"] = Json.Number(diagnostics.EffectiveSamples),
        ["predictive_probability"] = Json.Number(diagnostics.PredictiveProbability),
        ["evidence_bound"] = Json.Number(diagnostics.EvidenceBound?.Value),
        ["evidence_bound_error"] = Json.Number(diagnostics.EvidenceBound?.Error),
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
