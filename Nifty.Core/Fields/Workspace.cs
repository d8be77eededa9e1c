namespace Nifty;

/// <summary>
/// Lends fields from a shared pool until it is disposed. One that is never disposed leaves them to the garbage collector.
/// </summary>
public sealed class Workspace : IDisposable
{
    private readonly List<double[]> borrowed = [];

    /// <summary>Gives the pool's idle memory back to the garbage collector, for use after a large computation.</summary>
    public static void ReleaseIdleMemory() => Storage.ReleaseIdle();

    /// <summary>A field with arbitrary content, valid until <see cref="Dispose"/>.</summary>
    public Field Borrow(Domain domain)
    {
        var array = Storage.Rent(domain.Size);
        lock (borrowed)
        {
            borrowed.Add(array);
        }

        return new Field(domain, array, Storage.AlignedStart(array));
    }

    /// <summary>Returns every borrowed field; none may be used afterwards.</summary>
    public void Dispose()
    {
        borrowed.ForEach(Storage.Return);
        borrowed.Clear();
    }
}
