using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace Nifty;

/// <summary>
/// Threads that spin briefly between jobs, because a kernel lasts tens of microseconds and waking a sleeper costs as much.
/// Part i of every job goes to thread i, which keeps its share of a field in that core's cache.
/// </summary>
internal sealed class WorkerTeam(int size)
{
    private static readonly long SpinTicks = Stopwatch.Frequency / 5000;

    private readonly object bell = new();
    private volatile Job? job;
    private volatile bool dismissed;
    private bool started;
    private int busy;
    private int sleepers;

    public int Size => size;

    public bool TryRun(int count, int grain, int parts, Action<int, int> body)
    {
        if (Volatile.Read(ref busy) != 0 || Interlocked.Exchange(ref busy, 1) != 0)
        {
            return false;
        }

        var current = new Job(count, grain, parts, body);
        StartThreads();
        job = current;
        WakeSleepers();

        // The caller takes over any part whose thread has not turned up.
        for (var part = 0; part < parts; part++)
        {
            current.Run(part);
        }

        current.Wait();
        job = null;
        Volatile.Write(ref busy, 0);
        current.Failure?.Throw();
        return true;
    }

    public void Dismiss()
    {
        dismissed = true;
        WakeSleepers();
    }

    private void StartThreads()
    {
        for (var index = 1; !started && index < size; index++)
        {
            var part = index;
            new Thread(() => Serve(part)) { IsBackground = true, Name = $"Nifty worker {part}" }.Start();
        }

        started = true;
    }

    private void WakeSleepers()
    {
        Interlocked.MemoryBarrier();
        if (Volatile.Read(ref sleepers) > 0)
        {
            lock (bell)
            {
                Monitor.PulseAll(bell);
            }
        }
    }

    private void Serve(int part)
    {
        var idleSince = Stopwatch.GetTimestamp();
        while (!dismissed)
        {
            if (job?.Run(part) == true)
            {
                idleSince = Stopwatch.GetTimestamp();
            }
            else if (Stopwatch.GetTimestamp() - idleSince < SpinTicks)
            {
                Thread.SpinWait(4);
            }
            else
            {
                Sleep(part);
                idleSince = Stopwatch.GetTimestamp();
            }
        }
    }

    private void Sleep(int part)
    {
        lock (bell)
        {
            Interlocked.Increment(ref sleepers);
            if (!dismissed && job?.IsOpen(part) != true)
            {
                Monitor.Wait(bell);
            }

            Interlocked.Decrement(ref sleepers);
        }
    }

    private sealed class Job(int count, int grain, int parts, Action<int, int> body)
    {
        private readonly int[] claimed = new int[parts];
        private int finished;

        public ExceptionDispatchInfo? Failure { get; private set; }

        public bool IsOpen(int part) => part < parts && Volatile.Read(ref claimed[part]) == 0;

        public bool Run(int part)
        {
            if (!IsOpen(part) || Interlocked.Exchange(ref claimed[part], 1) != 0)
            {
                return false;
            }

            try
            {
                body(Boundary(part), Boundary(part + 1));
            }
            catch (Exception error)
            {
                Failure ??= ExceptionDispatchInfo.Capture(error);
            }

            Interlocked.Increment(ref finished);
            return true;
        }

        public void Wait()
        {
            var since = Stopwatch.GetTimestamp();
            while (Volatile.Read(ref finished) < parts)
            {
                var waited = Stopwatch.GetTimestamp() - since;
                if (waited < SpinTicks)
                {
                    Thread.SpinWait(4);
                }
                else
                {
                    Thread.Sleep(waited < 100 * SpinTicks ? 0 : 1);
                }
            }
        }

        private int Boundary(int part) =>
            part == parts ? count : (int)(((long)count + grain - 1) / grain * part / parts) * grain;
    }
}
