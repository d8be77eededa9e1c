using System.Text.Json;

// An example is a class in the namespace Examples with a public static Run(). WienerFilter is run as "wiener-filter".
var examples = new SortedDictionary<string, Action>(StringComparer.Ordinal);
foreach (var type in typeof(Program).Assembly.GetTypes().Where(type => type is { Namespace: nameof(Examples), IsNested: false }))
{
    if (type.GetMethod("Run", []) is { IsStatic: true } run)
    {
        examples[JsonNamingPolicy.KebabCaseLower.ConvertName(type.Name)] = run.CreateDelegate<Action>();
    }
}

string[] chosen = args is ["all"] ? [.. examples.Keys] : args;
if (chosen.Length == 0 || !chosen.All(examples.ContainsKey))
{
    Console.Error.WriteLine("Usage: dotnet run --project examples -- NAME");
    Console.Error.WriteLine($"NAME is one of: all, {string.Join(", ", examples.Keys)}");
    return 2;
}

foreach (var name in chosen)
{
    Console.WriteLine(name);
    examples[name]();
}

return Examples.Expect.Failures == 0 ? 0 : 1;
