using System.Runtime.InteropServices;

namespace D4po.Cli;

/// <summary>Turns the first Ctrl-C or SIGTERM into a clean stop. A second one ends the process at once, which loses nothing either.</summary>
internal sealed class StopSignals : IDisposable
{
    private readonly PosixSignalRegistration[] registrations;

    public StopSignals(Session session)
    {
        void Handle(PosixSignalContext context) => context.Cancel = session.TryStop();
        registrations = [PosixSignalRegistration.Create(PosixSignal.SIGINT, Handle), PosixSignalRegistration.Create(PosixSignal.SIGTERM, Handle)];
    }

    public void Dispose() => Array.ForEach(registrations, registration => registration.Dispose());
}
