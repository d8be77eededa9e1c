using System.CommandLine;
using System.Globalization;
using System.Numerics;

namespace D4po.Cli;

/// <summary>Makes options whose errors say what would be right.</summary>
internal static class Flags
{
    public static Option<bool> Switch(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.Zero };

    public static Option<string> Path(string name, string kind, string description) =>
        Parsed(name, kind, description, "a name", text =>
            (text.Trim() != "" && !text.StartsWith("--", StringComparison.Ordinal), text));

    public static Option<T?> Number<T>(string name, string description, string wanted, Func<T, bool> isValid)
        where T : struct, INumber<T> =>
        Parsed<T?>(name, "N", description, wanted, text =>
        {
            var isNumber = T.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var value);
            return (isNumber && T.IsFinite(value) && isValid(value), value);
        });

    public static Option<int?> Count(string name, string description, int least, int most = int.MaxValue)
    {
        var wanted = $"a whole number from {least} {(most == int.MaxValue ? "up" : $"to {most}")}";
        return Number<int>(name, description, wanted, value => value >= least && value <= most);
    }

    public static Option<long?> Seed() =>
        Number<long>("--seed", "The same seed gives the same result, bit for bit [default: 1]", "a whole number", _ => true);

    public static Option<int?> Threads() => Count("--threads", "Threads in each process [default: all cores]", 1, 1024);

    /// <summary>An option for an enumeration, whose first value is the default.</summary>
    public static Option<T> Choice<T>(string name, string description) where T : struct, Enum
    {
        var names = Enum.GetValues<T>().Select(NameOf).ToArray();
        var choices = string.Join(", ", names);
        var option = Parsed(name, "NAME", $"{description}: {choices} [default: {names[0]}]", $"one of {choices}", text =>
            Array.IndexOf(names, text.ToLowerInvariant()) is >= 0 and var index ? (true, Enum.GetValues<T>()[index]) : default);
        option.CompletionSources.Clear();
        return option;
    }

    /// <summary>How a choice is spelled on the command line and in the outputs.</summary>
    public static string NameOf<T>(T choice) where T : struct, Enum => choice switch
    {
        FluxEstimator.MapDelta => "map-delta",
        FluxEstimator.MapG => "map-g",
        _ => choice.ToString().ToLowerInvariant(),
    };

    private static Option<T> Parsed<T>(
        string name, string kind, string description, string wanted, Func<string, (bool Valid, T Value)> parse) =>
        new(name)
        {
            Description = description,
            HelpName = kind,
            Arity = ArgumentArity.ExactlyOne,
            CustomParser = result =>
            {
                var text = result.Tokens[0].Value;
                var (valid, value) = parse(text);
                if (!valid)
                {
                    result.AddError($"{name} must be {wanted}, not '{text}'.");
                }

                return value;
            },
        };
}
