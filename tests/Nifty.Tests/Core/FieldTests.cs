using CsCheck;
using static Nifty.Tests.Reference;

namespace Nifty.Tests.Core;

public class FieldTests
{
    [Test]
    public void Arithmetic_acts_value_by_value([Values(1, 37, 20_001)] int size)
    {
        var random = new RandomSource(size);
        var (x, y) = (random.Normal(new Unstructured(size)), random.Uniform(new Unstructured(size)));
        AssertClose(
            (x + y) * (2 - x) / y - 3 / y + -x.Exp() / 2 + (1 + y.Log()) * y.Sqrt(),
            x.Zip(y, (a, b) => (a + b) * (2 - a) / b - 3 / b - Math.Exp(a) / 2 + (1 + Math.Log(b)) * Math.Sqrt(b)),
            1e-14);
        var values = x.ToArray();
        Assert.That((x.Min(), x.Max()), Is.EqualTo((values.Min(), values.Max())));
        Assert.That(x.Mean(), Is.EqualTo(values.Average()).Within(1e-13));
        Assert.That(x.Dot(y), Is.EqualTo(values.Zip(y.ToArray(), (a, b) => a * b).Sum()).Within(1e-10));
        Assert.That(x.Variance(), Is.EqualTo(values.Average(a => a * a) - x.Mean() * x.Mean()).Within(1e-12));
    }

    [Test]
    public void Bits_do_not_depend_on_threads()
    {
        var x = new RandomSource(1).Normal(new Unstructured(50_021));
        AssertSameBitsOnAnyThreads(() => Work(x) + new RandomSource(2).Normal(x.Domain));
    }

    [Test]
    public void Bits_do_not_depend_on_alignment() => Gen.Select(Gen.Int[1, 3000], Gen.Int[1, 7]).Sample((size, offset) =>
    {
        var x = new RandomSource(size).Normal(new Unstructured(size));
        var shifted = x.CopyTo(new Field(new Unstructured(size + offset)).View(x.Domain, offset));
        Assert.That(Work(shifted).Values.SequenceEqual(Work(x).Values));
        Assert.That(x.Exp().Values.SequenceEqual(Kernels.Exp(shifted, shifted).Values));
    }, seed: "0N0XIzNsQ0O2", threads: 1);

    [Test]
    public void Views_share_and_copies_do_not()
    {
        var field = Field.From(new Unstructured(4), index => index);
        field.View(new Unstructured(2), 1).Fill(9);
        field.Copy().Fill(0);
        field.As(new Unstructured(2, 2))[3] = 8;
        Assert.That(field.ToArray(), Is.EqualTo([0.0, 9, 9, 8]));
        Assert.Throws<ArgumentOutOfRangeException>(() => field.View(new Unstructured(2), 3));
        Assert.Throws<ArgumentException>(() => _ = new Field(field.Domain, [1]));
    }

    [Test]
    public void A_workspace_lends_separate_fields_and_reuses_them()
    {
        var domain = new Unstructured(123_457);
        void BorrowTwo()
        {
            using var workspace = new Workspace();
            Assert.That(workspace.Borrow(domain).Overlaps(workspace.Borrow(domain)), Is.False);
            workspace.Dispose();
        }

        BorrowTwo();
        var before = GC.GetAllocatedBytesForCurrentThread();
        BorrowTwo();
        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(domain.Size));
    }

    [Test]
    public void Workers_do_each_task_once_even_when_nested_and_pass_on_errors()
    {
        var done = new int[40 * 25];
        Workers.For(40, outer => Workers.Split(25, 4, (first, end) => Array.ForEach(
            [.. Enumerable.Range(first, end - first)], inner => Interlocked.Increment(ref done[outer * 25 + inner]))));
        Assert.That(done, Is.All.EqualTo(1));
        Assert.Throws<DivideByZeroException>(() => Workers.For(9, task => done[task] /= 7 - task));
        Assert.That(Workers.Sum(100_000, (first, end) => end - first), Is.EqualTo(100_000));
    }

    private static Field Work(Field x) => Kernels.AddScaled(x, x.Sum(), (x.Exp() + x.Dot(x)).Log(), new(x.Domain));
}
