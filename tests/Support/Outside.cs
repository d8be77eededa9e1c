using System.Diagnostics;

namespace TestSupport;

/// <summary>Things a test may need from outside the repository. A test is skipped, with the reason, when one is absent.</summary>
internal static class Outside
{
    public static string RepositoryRoot { get; } = FindRoot();

    /// <summary>A file or folder of the acceptance data, which lie in the folder "shared" beside the repository.</summary>
    public static string Shared(string relativePath)
    {
        var path = Path.GetFullPath(Path.Combine(RepositoryRoot, "..", "shared", relativePath));
        if (!Path.Exists(path))
        {
            Assert.Ignore($"Needs the acceptance data ({relativePath}) beside the repository.");
        }

        return path;
    }

    /// <summary>The full path of a program on the PATH.</summary>
    public static string Program(string name)
    {
        var folders = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator);
        var path = folders.Select(folder => Path.Combine(folder, name)).FirstOrDefault(File.Exists);
        if (path is null)
        {
            Assert.Ignore($"Needs {name} on the PATH.");
        }

        return path!;
    }

    /// <summary>Runs a script in the system's Python, which must have the module, and returns what it printed.</summary>
    public static string Python(string module, string script, params string[] arguments)
    {
        const string python = "/usr/bin/python3";
        if (!File.Exists(python)
            || Run(python, "-c", $"import importlib.util as u; exit(not u.find_spec('{module}'))").ExitCode != 0)
        {
            Assert.Ignore($"Needs Python with {module}.");
        }

        var (exitCode, output, errors) = Run(python, ["-c", script, .. arguments]);
        Assert.That(exitCode, Is.Zero, output + errors);
        return output;
    }

    public static (int ExitCode, string Output, string Errors) Run(string program, params string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true };
        using var process = Process.Start(start)!;
        var errors = process.StandardError.ReadToEndAsync();
        var output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return (process.ExitCode, output, errors.Result);
    }

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "Nifty.sln")))
        {
            folder = folder.Parent!;
        }

        return folder.FullName;
    }
}
