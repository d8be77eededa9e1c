namespace D4po.Cli;

/// <summary>What scripts rely on.</summary>
internal static class ExitCode
{
    public const int Done = 0, Failed = 1, BadInput = 2, NotConverged = 3;

    public static int Of(bool converged) => converged ? Done : NotConverged;

    /// <summary>The code and message for an error. Only one that is our own fault shows its stack trace.</summary>
    public static (int Code, string Message) Explain(Exception error) => error switch
    {
        ToolException known => (known.Code, known.Message),
        InputException => (BadInput, error.Message),
        ArgumentException argument => (BadInput, Plain(argument)),
        OperationCanceledException => (Failed, "stopped. To go on, run the same command with --resume."),
        OutOfMemoryException => (Failed, "out of memory. Use fewer threads, chains, samples or bins, or a larger machine."),
        IOException or UnauthorizedAccessException or InvalidOperationException or NotSupportedException or ArithmeticException
            when Environment.GetEnvironmentVariable("D4PO_TRACE") is null => (Failed, error.Message),
        _ => (Failed, $"unexpected error: {error}"),
    };

    /// <summary>Runs a command, and names the input in the message if the library rejects the model made from it.</summary>
    public static int Blaming(string input, Func<int> command)
    {
        try
        {
            return command();
        }
        catch (ArgumentException error)
        {
            throw ToolException.Usage($"{input}: {Plain(error)}");
        }
    }

    /// <summary>The message without the name of the C# parameter.</summary>
    private static string Plain(ArgumentException error) =>
        Environment.GetEnvironmentVariable("D4PO_TRACE") is null ? error.Message.Split(" (Parameter '")[0] : error.ToString();
}

/// <summary>An end of the tool that needs no more than its message.</summary>
internal sealed class ToolException(int code, string message) : Exception(message)
{
    public int Code => code;

    public static ToolException Usage(string message) => new(ExitCode.BadInput, message);
}
