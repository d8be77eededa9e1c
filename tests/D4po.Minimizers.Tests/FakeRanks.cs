namespace D4po.Minimizers.Tests;

/// <summary>Ranks that are threads of this process.</summary>
internal static class FakeRanks
{
    public static T[] Run<T>(int size, Func<ICommunicator, T> program) => RunInGroups(1, size, (ranks, _) => program(ranks));

    /// <summary>Gives each rank the two communicators that <see cref="MpiCommunicator.Split"/> would.</summary>
    public static T[] RunInGroups<T>(int groups, int members, Func<ICommunicator, ICommunicator, T> program)
    {
        Member[][] within = [.. Enumerable.Range(0, groups).Select(_ => Connected(members))];
        Member[][] across = [.. Enumerable.Range(0, members).Select(_ => Connected(groups))];
        var ranks = Enumerable.Range(0, groups * members).Select(rank => Math.DivRem(rank, members))
            .Select(((int Group, int Place) at) => Task.Factory.StartNew(
                () => program(within[at.Group][at.Place], across[at.Place][at.Group]), TaskCreationOptions.LongRunning));
        return Task.WhenAll(ranks).GetAwaiter().GetResult();
    }

    /// <summary>Asserts that every rank gets the same bits, however many ranks and threads there are.</summary>
    public static void AssertSameBitsForAnySplit(Func<ICommunicator, double[]> program)
    {
        var threads = Workers.Count;
        try
        {
            Workers.Count = 1;
            var expected = program(Communicator.Local);
            Assert.That(expected.Length > 0 && expected.All(double.IsFinite));
            Workers.Count = 2;
            foreach (var actual in Enumerable.Range(1, 3).SelectMany(size => Run(size, program)))
            {
                Assert.That(actual.SequenceEqual(expected));
            }
        }
        finally
        {
            Workers.Count = threads;
        }
    }

    private static Member[] Connected(int size)
    {
        var (barrier, mailbox) = (new Barrier(size), new double[1][]);
        return [.. Enumerable.Range(0, size).Select(rank => new Member(rank, barrier, mailbox))];
    }

    private sealed class Member(int rank, Barrier barrier, double[][] mailbox) : ICommunicator
    {
        public int Rank => rank;

        public int Size => barrier.ParticipantCount;

        public void Broadcast(Span<double> values, int root)
        {
            if (rank == root)
            {
                mailbox[0] = values.ToArray();
            }

            Meet();
            ArgumentOutOfRangeException.ThrowIfNotEqual(values.Length, mailbox[0].Length);
            mailbox[0].CopyTo(values);
            Meet();
        }

        private void Meet()
        {
            if (!barrier.SignalAndWait(TimeSpan.FromMinutes(1)))
            {
                throw new TimeoutException("The ranks have fallen out of step.");
            }
        }
    }
}
