using CsCheck;
using static D4po.IO.Tests.Samples;

namespace D4po.IO.Tests;

public class StorageTests
{
    [Test]
    public void AFailedWriteLeavesTheEarlierFileAndNothingElse()
    {
        using var folder = new TemporaryFolder();
        AtomicFile.WriteText(folder["out/result"], "first");
        AtomicFile.WriteText(folder["out/result"], "second");
        Refused(() => FailHalfWay(new IOException("No space left on device", hresult: 28)), "result: .*the disk is full");
        Refused(() => FailHalfWay(new UnauthorizedAccessException()), "no permission");
        Assert.Throws<OperationCanceledException>(() => FailHalfWay(new OperationCanceledException()));
        Refused(() => AtomicFile.WriteText(folder["out/result/below"], ""), "cannot be written");
        Refused(() => AtomicFile.WriteText(folder["out"], ""), "a folder has this name");
        Assert.That(
            Directory.GetFiles(folder.Root, "*", SearchOption.AllDirectories).Select(File.ReadAllText),
            Is.EqualTo(new[] { "second" }));

        void FailHalfWay(Exception error) => AtomicFile.Write(folder["out/result"], stream =>
        {
            stream.Write(new byte[100_000]);
            throw error;
        });
    }

    [Test]
    public void LeftoversOfAKilledRunAreRemovedButNotALiveWritersFile()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder[".killed.d4po-partial"], "half");
        AtomicFile.Write(folder["slow"], _ =>
        {
            Array.ForEach(Directory.GetFiles(folder.Root), file => File.SetLastWriteTimeUtc(file, DateTime.UtcNow.AddHours(-1)));
            AtomicFile.WriteText(folder["quick"], "");
        });
        Assert.That(Directory.GetFiles(folder.Root).Select(Path.GetFileName), Is.EquivalentTo(new[] { "slow", "quick" }));
    }

    [Test]
    public void CheckpointsKeepEveryBit()
    {
        using var folder = new TemporaryFolder();
        var arrays = Gen.Dictionary(
            Gen.String[Gen.Char["aé /"], 0, 9], Gen.Long.Select(BitConverter.Int64BitsToDouble).Array[0, 20])[0, 5];
        arrays.Sample(written =>
        {
            written["longer than a block"] = Ramp(140_000).Values;
            new CheckpointFile("seed=1 µ", written).Write(folder["c"]);
            var read = CheckpointFile.Read(folder["c"]);
            return read.Fingerprint == "seed=1 µ" && read.Arrays.Count == written.Count && written.All(entry =>
                read.Arrays[entry.Key].Select(BitConverter.DoubleToInt64Bits)
                    .SequenceEqual(entry.Value.Select(BitConverter.DoubleToInt64Bits)));
        }, seed: "0000000000d1", iter: 10, threads: 1);
    }

    [Test]
    public void AnyChangedOrMissingByteOfACheckpointIsNoticed()
    {
        var whole = SmallCheckpoint();
        for (var i = 0; i < whole.Length; i++)
        {
            byte[] changed = [.. whole];
            changed[i] ^= 2;
            Refused(
                () => CheckpointFile.Read(InputFile.FromBytes("c", changed)),
                i is >= 8 and < 12 ? "format version.*newer" : "damaged");
            Refused(() => CheckpointFile.Read(InputFile.FromBytes("c", whole.AsMemory(0, i))), "damaged");
        }
    }

    internal static byte[] SmallCheckpoint()
    {
        using var folder = new TemporaryFolder();
        new CheckpointFile("print", new Dictionary<string, double[]> { ["a"] = [1, 2], ["b"] = [3] }).Write(folder["c"]);
        return File.ReadAllBytes(folder["c"]);
    }
}
