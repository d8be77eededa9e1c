using D4po.Cli;

// mpirun gives its ranks a pseudo-terminal, even when it writes a log.
if (Environment.GetEnvironmentVariable("OMPI_COMM_WORLD_SIZE") is not null)
{
    Environment.SetEnvironmentVariable("TERM", "dumb");
}

using var session = new Session(Console.Out, Console.Error) { IsTerminal = !Console.IsOutputRedirected };
using var signals = new StopSignals(session);
return Tool.Run(args, session);
