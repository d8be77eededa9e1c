using System.Runtime.ExceptionServices;

namespace D4po.Minimizers;

/// <summary>Spreads tasks over ranks and threads in a way that leaves no trace in the results.</summary>
public static class Communicator
{
    /// <summary>With this many threads for each task, the tasks take turns and their kernels get all the threads.</summary>
    private const int ThreadsForTurns = 3;

    /// <summary>This process alone.</summary>
    public static ICommunicator Local { get; } = new Alone();

    /// <summary>
    /// Runs task i on rank i mod Size, a rank's tasks in parallel, and gives every rank all results in order. If task i draws
    /// from <c>random.Fork(i)</c>, they are the same bits for any number of ranks and threads. If a task throws, every rank
    /// throws.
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

    /// <summary>
    /// Lets every rank do the same work, which may use a <see cref="DistributedEnergy"/> on these ranks. If it throws on any
    /// rank, as it may when only that one is cancelled, it throws on all, so that none is left waiting.
    /// </summary>
    public static T Together<T>(this ICommunicator communicator, Func<T> work)
    {
        if (communicator is Lockstep(var across, var within))
        {
            return across.Together(() => within.Together(work));
        }

        T result = default!;
        Agreement.Around(communicator, () => result = work());
        return result;
    }

    /// <summary>
    /// The communicator for a driver whose tasks make exchanges of their own among these ranks. Every rank then runs every task,
    /// one after another.
    /// </summary>
    public static ICommunicator InStep(this ICommunicator communicator) =>
        communicator.Size == 1 ? Local : new Lockstep(Local, communicator);

    /// <summary>The terms that this rank has of a <see cref="Sum"/> or of a <see cref="DistributedEnergy"/>.</summary>
    /// <param name="communicator">The ranks that share the terms.</param>
    /// <param name="count">The number of terms on all ranks together.</param>
    public static Range OwnTerms(this ICommunicator communicator, int count) =>
        new TermTree(communicator, count).Own is [var first, ..] own ? first..(first + own.Length) : 0..0;

    /// <summary>Gives every rank the sum of fields that lie on several, with the same bits for any number of ranks.</summary>
    /// <param name="communicator">The ranks that share the terms.</param>
    /// <param name="count">The number of terms on all ranks together.</param>
    /// <param name="writeTerm">Overwrites a field with one of the <see cref="OwnTerms"/>, on any thread.</param>
    /// <param name="total">Is overwritten with the sum, and returned.</param>
    public static Field Sum(this ICommunicator communicator, int count, Action<int, Field> writeTerm, Field total)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(count);
        return new TermTree(communicator, count).Sum(writeTerm, total, stamp: (uint)total.Size);
    }

    /// <summary>Whether something holds on any rank.</summary>
    internal static bool Any(this ICommunicator communicator, bool holdsHere) =>
        communicator.Distribute(communicator.Size, _ => [holdsHere ? 1 : 0]).Any(answer => answer[0] == 1);

    /// <summary>Gives every rank the values of the one that ran this task.</summary>
    internal static void Share(this ICommunicator communicator, Span<double> values, int task) =>
        communicator.Broadcast(values, task % communicator.Size);

    /// <summary>
    /// Runs this rank's tasks. The ranks then compare notes, so that none is left waiting for one that has thrown.
    /// </summary>
    internal static void RunOwn(this ICommunicator communicator, int count, Action<int> task)
    {
        var (rank, size) = (communicator.Rank, communicator.Size);
        var tasks = (count - rank + size - 1) / size;
        if (communicator is Lockstep(var across, var within))
        {
            // A group agrees first, so that all its members bring the same news to the other groups.
            Agreement.After(across, () => Agreement.Around(within, () => Lockstep.InTurn(tasks, Run)));
        }
        else
        {
            Agreement.After(communicator, () => OnThreads(tasks, Run));
        }

        void Run(int own) => task(rank + own * size);
    }

    /// <summary>Runs tasks on this rank's threads. None is begun once one has thrown.</summary>
    internal static void OnThreads(int count, Action<int> task)
    {
        ExceptionDispatchInfo? error = null;
        if (ThreadsForTurns * count <= Workers.Count)
        {
            Lockstep.InTurn(count, Run);
        }
        else
        {
            Workers.For(count, Run);
        }

        error?.Throw();

        void Run(int index)
        {
            try
            {
                if (error is null)
                {
                    task(index);
                }
            }
            catch (Exception exception)
            {
                Interlocked.CompareExchange(ref error, ExceptionDispatchInfo.Capture(exception), null);
            }
        }
    }

    private sealed class Alone : ICommunicator
    {
        public int Rank => 0;

        public int Size => 1;

        public void Broadcast(Span<double> values, int root) => ArgumentOutOfRangeException.ThrowIfNotEqual(root, 0);
    }
}
