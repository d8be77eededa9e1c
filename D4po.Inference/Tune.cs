namespace D4po.Inference;

internal static class Tune
{
    public static double Get(string name, double value) => Environment.GetEnvironmentVariable(name) is { } text ? double.Parse(text) : value;

    public static void Log(string text)
    {
        if (Environment.GetEnvironmentVariable("LOG") is not null)
        {
            Console.WriteLine("   " + text);
        }
    }
}
