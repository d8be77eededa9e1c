namespace Examples;

/// <summary>Prints an example's figures. One that is not as expected makes the program fail.</summary>
internal static class Expect
{
    public static int Failures { get; private set; }

    public static void That(string claim, bool holds) => Print(claim, holds ? "yes" : "no", holds, "yes");

    public static void Between(string figure, double value, double low, double high) =>
        Print(figure, $"{value:G4}", value >= low && value <= high, $"{low:G4} to {high:G4}");

    private static void Print(string label, string value, bool isRight, string expected)
    {
        Console.WriteLine($"  {label,-48} {value}{(isRight ? "" : $"   WRONG, expected {expected}")}");
        Failures += isRight ? 0 : 1;
    }
}
