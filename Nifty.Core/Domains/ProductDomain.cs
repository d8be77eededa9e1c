namespace Nifty;

internal sealed class ProductDomain : Domain
{
    private readonly Domain[] factors;

    public ProductDomain(Domain[] factors) : base(factors.SelectMany(factor => factor.Shape)) => this.factors = factors;

    public override IReadOnlyList<Domain> Factors => factors;

    public override double Volume => factors.Aggregate(1.0, (volume, factor) => volume * factor.Volume);

    public override double CellVolume(int index)
    {
        var volume = 1.0;
        for (var factor = factors.Length - 1; factor >= 0; factor--)
        {
            (index, var cell) = Math.DivRem(index, factors[factor].Size);
            volume *= factors[factor].CellVolume(cell);
        }

        return volume;
    }

    public override string ToString() => factors.Length == 0 ? "Scalar" : string.Join(" × ", factors.AsEnumerable());

    protected override bool HasSameGeometry(Domain other) => factors.SequenceEqual(((ProductDomain)other).factors);
}
