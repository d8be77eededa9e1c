namespace Nifty.Operators;

/// <summary>Lists the observed values of a field, in order. The adjoint puts them back among zeros.</summary>
public sealed class Mask : SparseMatrix
{
    /// <summary>Creates the operator, which drops the cells where <paramref name="keep"/> is zero or NaN.</summary>
    public Mask(Field keep) : this(keep.Domain, [.. Enumerable.Range(0, keep.Size).Where(index => Math.Abs(keep[index]) > 0)])
    {
    }

    private Mask(Domain domain, int[] kept)
        : base(domain, new Unstructured(kept.Length), kept.Select((cell, row) => (row, cell, 1.0)))
    {
    }
}
