namespace Nifty;

/// <summary>
/// What a field lives on: an immutable value that knows its size and geometry. Values are stored with the last axis fastest.
/// </summary>
public abstract class Domain : IEquatable<Domain>
{
    private readonly int[] shape;

    /// <summary>Creates a domain with the given axis lengths, slowest first.</summary>
    protected Domain(params IEnumerable<int> shape)
    {
        this.shape = [.. shape];
        var size = this.shape.Aggregate(1.0, (product, length) => product * length);
        if (this.shape.Any(length => length < 0) || size > Array.MaxLength - Storage.Slack)
        {
            throw new ArgumentException(
                $"The shape {Describe(this.shape)} is negative or has more than 2³¹ values.", nameof(shape));
        }

        Size = (int)size;
    }

    /// <summary>The domain of a single number: the product of no factors.</summary>
    public static Domain Scalar { get; } = new ProductDomain([]);

    /// <summary>The length of each axis, slowest first.</summary>
    public IReadOnlyList<int> Shape => shape;

    /// <summary>The number of values in a field on this domain.</summary>
    public int Size { get; }

    /// <summary>The sub-domains of a product; any other domain is its own only factor.</summary>
    public virtual IReadOnlyList<Domain> Factors => [this];

    /// <summary>The volume of all cells together.</summary>
    public virtual double Volume => Enumerable.Range(0, Size).Sum(CellVolume);

    /// <summary>The product of two domains; see <see cref="Product"/>.</summary>
    public static Domain operator *(Domain slower, Domain faster) => Product(slower, faster);

    /// <summary>Whether both describe the same domain.</summary>
    public static bool operator ==(Domain? left, Domain? right) => left?.Equals(right) ?? right is null;

    /// <summary>Whether the domains differ.</summary>
    public static bool operator !=(Domain? left, Domain? right) => !(left == right);

    /// <summary>
    /// The product of domains, slowest first. Products of products are flat, and a product of one is that one.
    /// </summary>
    public static Domain Product(params IEnumerable<Domain> domains)
    {
        Domain[] factors = [.. domains.SelectMany(domain => domain.Factors)];
        return factors.Length == 1 ? factors[0] : new ProductDomain(factors);
    }

    /// <summary>The length, area or volume of one cell, the weight of its value in an integral.</summary>
    public virtual double CellVolume(int index) => 1;

    /// <summary>How a field on this domain is laid out around <paramref name="count"/> consecutive factors.</summary>
    public Batch BatchAround(int factor, int count = 1) =>
        new(Product(Factors.Take(factor)).Size, Product(Factors.Skip(factor + count)).Size);

    /// <summary>Throws a <see cref="DomainMismatchException"/> that shows both domains unless they are equal.</summary>
    /// <param name="action">What was tried, to follow "Cannot": "add these fields".</param>
    public void Require(Domain actual, string action)
    {
        if (!Equals(actual))
        {
            throw new DomainMismatchException(action, this, actual);
        }
    }

    /// <inheritdoc/>
    public bool Equals(Domain? other) => ReferenceEquals(this, other)
        || (other is not null && GetType() == other.GetType() && shape.SequenceEqual(other.shape) && HasSameGeometry(other));

    /// <inheritdoc/>
    public sealed override bool Equals(object? obj) => Equals(obj as Domain);

    /// <inheritdoc/>
    public sealed override int GetHashCode() => HashCode.Combine(GetType(), Size);

    /// <inheritdoc/>
    public override string ToString() => $"{GetType().Name}({Describe(shape)})";

    internal static string Describe(IEnumerable<int> shape) => string.Join(" × ", shape);

    /// <summary>
    /// Compares what type and shape leave open; <paramref name="other"/> agrees in those. By default nothing is equal but the
    /// object itself.
    /// </summary>
    protected virtual bool HasSameGeometry(Domain other) => false;
}

/// <summary>
/// A field seen as an array [<paramref name="Outer"/>, n, <paramref name="Inner"/>] around the n values that an operator acts
/// on.
/// </summary>
/// <param name="Outer">The size of the slower factors.</param>
/// <param name="Inner">The size of the faster factors, which is also the stride.</param>
public readonly record struct Batch(int Outer, int Inner)
{
    /// <summary>No other factors.</summary>
    public static Batch One => new(1, 1);
}
