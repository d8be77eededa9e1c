using System.IO.Compression;
using System.Numerics.Tensors;
using System.Text.Json.Nodes;
using Nifty.Plots;

namespace D4po.Cli;

/// <summary>
/// Maps that share their axes and are stepped through together. Each pixel is stored as one byte, which the page colours.
/// </summary>
internal sealed class Gallery(Layout layout)
{
    private readonly JsonArray maps = [];

    /// <summary>The ranges that suit each frame.</summary>
    /// <param name="decades">How far the colours reach below the brightest pixel.</param>
    public static ValueRange[] LogRanges(IEnumerable<ArraySegment<double>> frames, int decades = 5) =>
    [
        .. frames.Select(frame => ValueRange.Of(frame, Scale.Log))
            .Select(range => range with { Low = Math.Max(range.Low, range.High * Math.Pow(10, -decades)) }),
    ];

    /// <summary>0 for NaN, and 1 to 255 from the low to the high end of the range.</summary>
    public static void Quantise(ReadOnlySpan<double> values, ValueRange range, Span<byte> levels)
    {
        const int chunk = 1024;
        var log = range.Scale == Scale.Log;
        var (low, high) = log ? (Math.Log(range.Low), Math.Log(range.High)) : (range.Low, range.High);
        Span<double> buffer = stackalloc double[chunk];
        for (var start = 0; start < values.Length; start += chunk)
        {
            var part = buffer[..Math.Min(chunk, values.Length - start)];
            TensorPrimitives.Clamp(values.Slice(start, part.Length), range.Low, range.High, part);
            if (log)
            {
                TensorPrimitives.Log<double>(part, part);
            }

            for (var index = 0; index < part.Length; index++)
            {
                levels[start + index] = double.IsNaN(part[index])
                    ? (byte)0
                    : (byte)(1.5 + (part[index] - low) * (254 / (high - low)));
            }
        }
    }

    /// <param name="remarks">A few words on each frame.</param>
    /// <param name="marked">Whether detected sources are circled.</param>
    public void Add(
        string title, List<ArraySegment<double>> frames, ValueRange[] ranges, string[]? remarks = null, bool marked = false)
    {
        using var packed = new MemoryStream();
        using (var deflate = new ZLibStream(packed, CompressionLevel.Fastest, leaveOpen: true))
        {
            var levels = new byte[layout.Surface!.Domain.Size];
            foreach (var (frame, range) in frames.Zip(ranges))
            {
                Quantise(frame, range, levels);
                deflate.Write(levels);
            }
        }

        maps.Add((JsonNode)new JsonObject
        {
            ["title"] = title,
            ["log"] = ranges[0].Scale == Scale.Log,
            ["ranges"] = Json.Array(ranges, range => Json.Short([range.Low, range.High])),
            ["remarks"] = remarks is null ? null : Json.Array(remarks, remark => remark),
            ["marked"] = marked,
            ["levels"] = Convert.ToBase64String(packed.GetBuffer().AsSpan(0, (int)packed.Length)),
        });
    }

    /// <param name="marks">Positions as (column, row) of cells, or (longitude, latitude) on the sphere.</param>
    public JsonObject ToJson(IEnumerable<double[]> marks) => new()
    {
        ["kind"] = "gallery",
        ["surface"] = layout.Surface!.ToJson(),
        ["steps"] = Json.Array(layout.Steps, steps => steps.ToJson()),
        ["marks"] = Json.Array(marks, Json.Short),
        ["maps"] = maps,
    };
}
