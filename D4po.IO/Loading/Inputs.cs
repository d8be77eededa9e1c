using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;

namespace D4po.IO;

/// <summary>
/// The files that one description names. Each is opened once, and what was read is remembered for the fingerprint.
/// </summary>
/// <param name="folder">What the paths are relative to.</param>
internal sealed class Inputs(string folder, Action<string>? log)
{
    private readonly Dictionary<string, InputFile> files = [];
    private readonly Dictionary<string, DataMap> maps = [];
    private readonly Dictionary<string, EventList> lists = [];
    private readonly Dictionary<string, RedistributionMatrix> matrices = [];
    private readonly List<string> warnings = [];
    private readonly HashSet<string> said = [];
    private IncrementalDigest digest = new();
    private bool unrecorded;

    public ListUses ListUses => field ??= new(this);

    /// <summary>The format of the model file that is being read. Defaults that came with a later one must not apply.</summary>
    public int Format { get; set; } = ModelLoader.Format;

    /// <summary>The reference date (MJD) of the first file that gave one. The times of later files are shifted to it.</summary>
    public double? Epoch { get; set; }

    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>Says, once, what was applied, resampled or assumed.</summary>
    public void Log(string line)
    {
        if (!unrecorded && said.Add(line))
        {
            log?.Invoke(line);
        }
    }

    /// <summary>Says, once, what was not applied or may make the answer wrong. The results repeat it.</summary>
    public void Warn(string line)
    {
        if (!unrecorded && !warnings.Contains(line))
        {
            warnings.Add(line);
            Log($"warning: {line}");
        }
    }

    /// <summary>Reads ahead, or a second time, without a word in the log or a trace in the fingerprint.</summary>
    public T Unrecorded<T>(Func<T> read)
    {
        (var before, unrecorded) = (unrecorded, true);
        try
        {
            return read();
        }
        finally
        {
            unrecorded = before;
        }
    }

    /// <summary>Reads, and gives the hash of what was noted meanwhile rather than adding it to the fingerprint.</summary>
    public (T Value, ulong Digest) Digested<T>(Func<T> read)
    {
        (var before, digest) = (digest, new());
        try
        {
            return (read(), digest.Value);
        }
        finally
        {
            digest = before;
        }
    }

    /// <summary>Lets go of all that was read, so that files are opened anew when they are next named.</summary>
    public void CloseFiles()
    {
        files.Clear();
        maps.Clear();
        lists.Clear();
        matrices.Clear();
    }

    public string PathOf(Setting setting) => setting.Path(folder);

    public RedistributionMatrix Matrix(FitsHdu hdu) =>
        matrices.TryGetValue(hdu.Source, out var matrix) ? matrix : matrices[hdu.Source] = RedistributionMatrix.Read(hdu);

    public DataFile Open(Setting setting) => Open(setting.Path(folder));

    public DataFile Open(string path)
    {
        var (file, hdu) = DataFile.Split(path);
        return new(files.TryGetValue(file, out var bytes) ? bytes : files[file] = InputFile.Open(file), hdu);
    }

    /// <summary>A list is one object for all that name it, however they spell its path or its HDU.</summary>
    public EventList Events(string path) =>
        ListKey(path) is var key && lists.TryGetValue(key, out var list) ? list : lists[key] = EventList.Read(Open(path));

    public string ListKey(string path)
    {
        var file = Open(path);
        return $"{Path.GetFullPath(file.Path)}[{(file.Fits is { } fits ? EventList.TableIn(fits).Index : null)}]";
    }

    public DataMap Map(Setting setting) => Map(setting.Path(folder));

    /// <summary>The values are shared between callers, and must stay as they are.</summary>
    public DataMap Map(string path) => maps.TryGetValue(path, out var map) ? map : maps[path] = DataMap.Read(Open(path));

    /// <summary>Lets values that shape the model count in the fingerprint.</summary>
    public Field Note(Field values)
    {
        Note(values.Values);
        return values;
    }

    public void Note(params ReadOnlySpan<double> values)
    {
        if (!unrecorded)
        {
            digest.Add(values);
        }
    }

    public string Fingerprint(string settings) =>
        Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes($"{digest.Value:x16}\n{settings}")));

    /// <summary>A fast 64-bit hash, as every run pays for it and it only guards against mistakes.</summary>
    private sealed class IncrementalDigest
    {
        public ulong Value { get; private set; }

        public void Add(ReadOnlySpan<double> values)
        {
            var state = Value + (ulong)values.Length;
            foreach (var bits in MemoryMarshal.Cast<double, ulong>(values))
            {
                state = (state ^ bits) * 0x9E3779B97F4A7C15 + 1;
                state ^= state >> 32;
            }

            Value = state;
        }
    }
}
