using System.Numerics;

namespace D4po.IO;

/// <summary>
/// Undoes RICE_1. After a first value come blocks of differences, each folded to be non-negative and split into
/// low bits, stored as they are, and high bits, stored as a run of zeros. Each block says where its split lies.
/// </summary>
internal ref struct RiceDecoder(ReadOnlySpan<byte> packed)
{
    private readonly ReadOnlySpan<byte> packed = packed;
    private int position;
    private ulong window;
    private int available;

    /// <summary>Returns big-endian integers of 1, 2 or 4 bytes.</summary>
    /// <exception cref="InvalidDataException">The data end too early or break the code's rules.</exception>
    public byte[] Decode(int count, int valueBytes, int blockSize)
    {
        var (splitBits, verbatim) = valueBytes switch { 1 => (3, 6), 2 => (4, 14), _ => (5, 25) };
        var result = new byte[count * valueBytes];
        var value = Take(8 * valueBytes);
        for (var start = 0; start < count; start += blockSize)
        {
            var split = (int)Take(splitBits) - 1;
            for (var i = start; i < Math.Min(count, start + blockSize); i++)
            {
                var folded = split < 0 ? 0
                    : split < verbatim ? (TakeZeros() << split) | Take(split)
                    : split == verbatim ? Take(8 * valueBytes)
                    : throw new InvalidDataException();
                value += (folded & 1) == 0 ? folded >> 1 : ~(folded >> 1);
                for (var b = 0; b < valueBytes; b++)
                {
                    result[i * valueBytes + b] = (byte)(value >> (8 * (valueBytes - 1 - b)));
                }
            }
        }

        return result;
    }

    private uint Take(int bits)
    {
        while (available < bits)
        {
            Load();
        }

        var value = bits == 0 ? 0 : (uint)(window >> (64 - bits));
        window <<= bits;
        available -= bits;
        return value;
    }

    /// <summary>Counts the zeros before the next one, and drops both.</summary>
    private uint TakeZeros()
    {
        var skipped = 0;
        while (window == 0)
        {
            skipped += available;
            available = 0;
            Load();
        }

        var zeros = BitOperations.LeadingZeroCount(window);
        Take(zeros + 1);
        return (uint)(skipped + zeros);
    }

    private void Load()
    {
        available += 8;
        window |= position < packed.Length ? (ulong)packed[position++] << (64 - available) : throw new InvalidDataException();
    }
}
