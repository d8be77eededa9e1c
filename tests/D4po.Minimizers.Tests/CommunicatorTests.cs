namespace D4po.Minimizers.Tests;

public class CommunicatorTests
{
    [Test]
    public void Results_of_any_length_come_in_order_to_every_rank([Values(1, 2, 3)] int size, [Values(0, 2, 7)] int count)
    {
        var results = FakeRanks.Run(size, ranks => ranks.Distribute(count, task => [.. Enumerable.Repeat(ranks.Rank, task)]));

        Assert.That(results, Is.All.EqualTo(Enumerable.Range(0, count).Select(task => Enumerable.Repeat(task % size, task))));
    }

    [Test]
    public void Forked_draws_do_not_depend_on_the_split() => FakeRanks.AssertSameBitsForAnySplit(ranks =>
    {
        var random = new RandomSource(1);
        var sums = ranks.Distribute(5, task => [random.Fork(task).Normal(new Unstructured(40_000)).Sum()]);
        return [.. sums.Select(sum => sum[0])];
    });

    [Test]
    public void A_failing_task_fails_every_rank()
    {
        var errors = FakeRanks.Run(3, ranks =>
            Assert.Catch(() => ranks.Distribute(3, task => task == 1 ? throw new IOException("lost") : [])));

        Assert.That(errors[1], Is.TypeOf<IOException>());
        Assert.That(errors[0].Message, Does.Contain("rank 1: lost").And.EqualTo(errors[2].Message));
    }
}
