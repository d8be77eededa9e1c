using D4po.Cli;

using var session = new Session(Console.Out, Console.Error) { IsTerminal = !Console.IsOutputRedirected };
using var signals = new StopSignals(session);
return Tool.Run(args, session);
