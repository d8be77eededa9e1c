namespace Nifty;

/// <summary>
/// A linear operator that can work through many lines of a product in one call, which makes <see cref="LinearOperator.On"/>
/// fast.
/// </summary>
/// <param name="domain">Where one line of input lives.</param>
/// <param name="target">Where one line of output lives.</param>
public abstract class BatchedOperator(Domain domain, Domain target) : LinearOperator(domain, target)
{
    internal void Run(Field input, Field output, Batch batch, bool adjoint)
    {
        if (adjoint)
        {
            Backward(input, output, batch);
        }
        else
        {
            Forward(input, output, batch);
        }
    }

    /// <summary>
    /// Applies A along the middle axis: the input is [outer, Domain.Size, inner], the output [outer, Target.Size, inner].
    /// </summary>
    protected abstract void Forward(Field input, Field output, Batch batch);

    /// <summary>Applies the adjoint along the middle axis.</summary>
    protected abstract void Backward(Field input, Field output, Batch batch);

    /// <inheritdoc/>
    protected sealed override void Forward(Field input, Field output) => Forward(input, output, Batch.One);

    /// <inheritdoc/>
    protected sealed override void Backward(Field input, Field output) => Backward(input, output, Batch.One);
}
