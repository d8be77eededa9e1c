using System.Runtime.ExceptionServices;

namespace D4po.Minimizers;

/// <summary>Spreads tasks over ranks and threads in a way that leaves no trace in the results.</summary>
public static class Communicator
{
    private const double Cancelled = 1;
    private const double Failed = 2;

    /// <summary>This process alone.</summary>
    public static ICommunicator Local { get; } = new Alone();

    /// <summary>
    /// Runs task i on rank i mod Size, a rank's tasks in parallel, and gives every rank all results in order. If task i draws from
    /// <c>random.Fork(i)</c>, they are the same bits for any number of ranks and threads. If a task throws, every rank throws.
    /// </summary>
    public static double[][] Distribute(this ICommunicator communicator, int count, Func<int, double[]> task)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        var results = new double[count][];
        communicator.RunOwn(count, index => results[index] = task(index));
        for (var index = 0; index < count; index++)
        {
            double[] length = [results[index]?.Length ?? 0];
            communicator.Share(length, index);
            communicator.Share(results[index] ??= new double[(int)length[0]], index);
        }

        return results;
    }

    /// <summary>Gives every rank the values of the one that ran this task.</summary>
    internal static void Share(this ICommunicator communicator, Span<double> values, int task) =>
        communicator.Broadcast(values, task % communicator.Size);

    /// <summary>Runs this rank's tasks. The ranks then compare notes, so that none is left waiting for one that has thrown.</summary>
    internal static void RunOwn(this ICommunicator communicator, int count, Action<int> task)
    {
        var (rank, size) = (communicator.Rank, communicator.Size);
        ExceptionDispatchInfo? error = null;
        Workers.For((count - rank + size - 1) / size, own =>
        {
            try
            {
                if (error is null)
                {
                    task(rank + own * size);
                }
            }
            catch (Exception exception)
            {
                Interlocked.CompareExchange(ref error, ExceptionDispatchInfo.Capture(exception), null);
            }
        });

        var states = new double[size];
        states[rank] = error is null ? 0 : error.SourceException is OperationCanceledException ? Cancelled : Failed;
        for (var root = 0; root < size; root++)
        {
            communicator.Broadcast(states.AsSpan(root, 1), root);
        }

        error?.Throw();
        if (Array.IndexOf(states, Failed) is >= 0 and var failed)
        {
            throw new InvalidOperationException($"A task failed on rank {failed}; that rank reports the cause.");
        }

        if (states.Contains(Cancelled))
        {
            throw new OperationCanceledException("Another rank was cancelled.");
        }
    }

    private sealed class Alone : ICommunicator
    {
        public int Rank => 0;

        public int Size => 1;

        public void Broadcast(Span<double> values, int root) => ArgumentOutOfRangeException.ThrowIfNotEqual(root, 0);
    }
}
