namespace Nifty.Operators;

/// <summary>
/// Sums the modes of each band: y_b = Σ_{k ∈ b} x_k. The adjoint gives each mode its band's value: x_k = y_{b(k)}.
/// </summary>
/// <param name="bands">The target, whose harmonic space is the domain.</param>
public sealed class BandProjection(PowerBands bands) : BatchedOperator(bands.Harmonic, bands)
{
    private readonly Lazy<CompressedRows> members = new(() =>
        new(bands.Size, bands.Harmonic.Size, bands.BandOfMode, [.. Enumerable.Range(0, bands.Harmonic.Size)], null));

    private DenseMatrix Dense => field ??= new(Domain, Target, [.. this.ToDense().Cast<double>()]);

    /// <inheritdoc/>
    public override void Column(int index, double tolerance, Action<int, double> entry) => entry(bands.BandOfMode[index], 1);

    internal override void Row(int index, double tolerance, Action<int, double> entry) => members.Value.Row(index, entry);

    /// <inheritdoc/>
    protected override void Forward(Field input, Field output, Batch batch)
    {
        if (HasManyShortLines(batch))
        {
            Dense.Run(input, output, batch, adjoint: false);
            return;
        }

        members.Value.Multiply(input, output, batch);
    }

    /// <inheritdoc/>
    protected override void Backward(Field input, Field output, Batch batch)
    {
        if (HasManyShortLines(batch))
        {
            Dense.Run(input, output, batch, adjoint: true);
            return;
        }

        Lines.Share(batch.Outer * Domain.Size, batch.Inner, (first, end) =>
        {
            for (var line = first; line < end;)
            {
                var (outer, mode) = Math.DivRem(line, Domain.Size);
                var bandOf = bands.BandOfMode.Slice(mode, Math.Min(end - line, Domain.Size - mode));
                var values = input.Values[(outer * Target.Size * batch.Inner)..];
                Spread(values, bandOf, output.Values[(line * batch.Inner)..], batch.Inner);
                line += bandOf.Length;
            }
        });
    }

    /// <summary>On these a dense product, which is vectorised, beats following the indices.</summary>
    private bool HasManyShortLines(Batch batch) => batch is { Inner: 1, Outer: > 16 } && Domain.Size <= 32;

    private static void Spread(ReadOnlySpan<double> values, ReadOnlySpan<int> bandOf, Span<double> modes, int inner)
    {
        for (var mode = 0; mode < bandOf.Length; mode++)
        {
            if (inner == 1)
            {
                modes[mode] = values[bandOf[mode]];
            }
            else
            {
                values.Slice(bandOf[mode] * inner, inner).CopyTo(modes[(mode * inner)..]);
            }
        }
    }
}
