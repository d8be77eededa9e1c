using System.Runtime.InteropServices;

namespace D4po.Cli;

/// <summary>
/// Turns the first Ctrl-C or SIGTERM into a clean stop. A second one ends the process at once, which loses nothing either.
/// </summary>
internal sealed class StopSignals : IDisposable
{
    private readonly PosixSignalRegistration[] registrations;

    public StopSignals(Session session)
    {
        PosixSignalRegistration On(PosixSignal signal) =>
            PosixSignalRegistration.Create(signal, context => context.Cancel = session.TryStop());
        registrations = [On(PosixSignal.SIGINT), On(PosixSignal.SIGTERM)];
    }

    public void Dispose() => Array.ForEach(registrations, registration => registration.Dispose());
}
