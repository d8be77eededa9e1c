namespace D4po.IO;

/// <summary>A file cannot be used as it is. The message names the file, the cause and the remedy.</summary>
public sealed class InputException : Exception
{
    /// <summary>Composes the message "file: cause. Remedy."; full stops are added where they are missing.</summary>
    /// <param name="file">The file as the user named it, with an HDU or a line where that helps.</param>
    /// <param name="cause">What is wrong, starting in lower case.</param>
    /// <param name="remedy">What to do about it, as a sentence.</param>
    /// <param name="inner">The error that revealed the problem, if any.</param>
    public InputException(string file, string cause, string remedy, Exception? inner = null)
        : base($"{file}: {Sentence(cause)} {Sentence(remedy)}", inner)
    {
        File = file;
        Cause = cause;
        Remedy = remedy;
    }

    /// <summary>The file as the user named it.</summary>
    public string File { get; }

    /// <summary>What is wrong.</summary>
    public string Cause { get; }

    /// <summary>What to do about it.</summary>
    public string Remedy { get; }

    /// <summary>Text from a file, made fit for a message: short, and without codes that would steer a terminal.</summary>
    internal static string Excerpt(ReadOnlySpan<char> text, int length = 40) =>
        string.Concat(text[..Math.Min(text.Length, length)].ToArray().Select(c => char.IsControl(c) ? '?' : c))
        + (text.Length > length ? "..." : "");

    private static string Sentence(string text) => text is "" or [.., '.' or '?' or '!'] ? text : text + ".";
}
