namespace Nifty;

/// <summary>An array of values without geometry, such as a list of measurements.</summary>
public sealed class Unstructured(params IEnumerable<int> shape) : Domain(shape)
{
    /// <inheritdoc/>
    protected override bool HasSameGeometry(Domain other) => true;
}
