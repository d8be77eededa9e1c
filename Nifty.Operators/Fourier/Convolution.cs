using System.Numerics.Tensors;
using Nifty.Transforms;

namespace Nifty.Operators;

/// <summary>
/// Blurs with a kernel k about its centre: yᵢ = Σⱼ kᵢ₋ⱼ xⱼ, with the adjoint xⱼ = Σᵢ kᵢ₋ⱼ yᵢ. The blur wraps round the periodic
/// axes of a <see cref="RegularGrid"/>; on any other axis, nothing enters from outside and what leaves is lost.
/// </summary>
/// <remarks>
/// Short kernels that are a product of one factor for each axis are summed directly, and others go through Fourier transforms,
/// whose rounding errors are relative to the largest value: a result that should be zero may then be slightly negative.
/// </remarks>
public sealed class Convolution : LinearOperator
{
    private const int TolerancesKept = 32;

    private readonly BlurKernel kernel;
    private readonly Lazy<IBlur> route;
    private volatile BlurColumns[] columns = [];

    /// <summary>Creates the operator.</summary>
    /// <param name="domain">Where input and output live.</param>
    /// <param name="kernel">
    /// Has one axis for each of the domain's, of any length; length 1 means no blur along it. An even length is centred between
    /// its two middle cells. The values are copied and not normalised.
    /// </param>
    /// <param name="perCellAxes">
    /// Axes that are not blurred but select the kernel, which has the domain's length along them.
    /// </param>
    public Convolution(Domain domain, Field kernel, params int[] perCellAxes)
        : this(domain, Prepare(domain, kernel, perCellAxes))
    {
    }

    private Convolution(Domain domain, BlurKernel kernel) : base(domain, domain)
    {
        this.kernel = kernel;
        var choice = new RouteChoice(kernel);
        route = new(() => Pack.Widest(choice));
    }

    /// <inheritdoc/>
    public override Structure Structure => kernel.IsSymmetric ? Structure.SelfAdjoint : Structure.None;

    /// <summary>
    /// A copy of the kernel as it is applied, with one axis for each of the domain's. Along <see cref="PerCellAxes"/> it has the
    /// domain's length; along the others its length is odd, its middle tap is the centre, and borders of zeros are cut off.
    /// </summary>
    public Field Kernel => new(new Unstructured(kernel.Axes.Select(axis => axis.Taps)), kernel.Values);

    /// <summary>The axes that select the kernel, rising.</summary>
    public IReadOnlyList<int> PerCellAxes =>
        [.. Enumerable.Range(0, kernel.Axes.Length).Where(axis => kernel.Axes[axis].PerCell)];

    internal IBlur Route => route.Value;

    /// <inheritdoc/>
    public override void Column(int index, double tolerance, Action<int, double> entry)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)index, (uint)Domain.Size, nameof(index));
        var known = columns;
        foreach (var taps in known)
        {
            if (taps.Tolerance == tolerance)
            {
                taps.Report(index, entry);
                return;
            }
        }

        var added = new BlurColumns(kernel, tolerance);
        columns = [added, .. known.Take(TolerancesKept - 1)];
        added.Report(index, entry);
    }

    /// <inheritdoc/>
    protected internal override LinearOperator Lift(Domain before, Domain after)
    {
        BlurAxis[] axes = [.. AxesOf(before), .. kernel.Axes, .. AxesOf(after)];
        return new Convolution(
            before * Domain * after, new BlurKernel(axes, [.. axes.Select(axis => axis.Taps)], kernel.Values));
    }

    /// <inheritdoc/>
    protected override void Forward(Field input, Field output) => Blur(input, output, adjoint: false);

    /// <inheritdoc/>
    protected override void Backward(Field input, Field output) => Blur(input, output, adjoint: true);

    private static IEnumerable<BlurAxis> AxesOf(Domain domain) => domain.Factors.SelectMany(factor =>
        factor.Shape.Select((length, axis) =>
            new BlurAxis(length, factor is RegularGrid grid && grid.Axes[axis].Periodic, false, 0)));

    private static BlurKernel Prepare(Domain domain, Field kernel, int[] perCellAxes)
    {
        int[] shape = [.. kernel.Domain.Shape];
        if (shape.Length != domain.Shape.Count || shape.Length == 0 || kernel.Size == 0)
        {
            throw new ArgumentException(
                $"A kernel for {domain} needs {domain.Shape.Count} axes, and at least one, but this one has the shape "
                + $"[{string.Join(", ", shape)}]. Give it length 1 along axes that are not blurred.", nameof(kernel));
        }

        var wrong = Array.FindIndex(perCellAxes, axis => (uint)axis >= shape.Length || shape[axis] != domain.Shape[axis]);
        if (wrong >= 0)
        {
            throw new ArgumentException(
                $"Axis {perCellAxes[wrong]} cannot select the kernel: the kernel ({Domain.Describe(shape)}) must have "
                + $"that axis, counting from 0, with the same length as the domain ({Domain.Describe(domain.Shape)}).",
                nameof(perCellAxes));
        }

        var values = kernel.ToArray();
        if (Array.FindIndex(values, value => !double.IsFinite(value)) is >= 0 and var bad)
        {
            throw new ArgumentException($"The kernel is {values[bad]} at index {bad}. Make every value finite.", nameof(kernel));
        }

        var axes = AxesOf(domain).Select((axis, index) => axis with { PerCell = perCellAxes.Contains(index) });
        return new([.. axes], shape, values);
    }

    private unsafe void Blur(Field input, Field output, bool adjoint)
    {
        if (input.Size > 0)
        {
            fixed (double* from = input.Values, to = output.Values)
            {
                Route.Apply(from, to, adjoint && !kernel.IsSymmetric);
            }
        }
    }

    private sealed class RouteChoice(BlurKernel kernel) : IPackUser<IBlur>
    {
        private readonly bool tuned = Fft.Backend == FftBackend.Tuned;

        public IBlur Use<T>() where T : unmanaged, IPack<T> => kernel.Blurred.Length == 0
            ? new NoBlur(kernel)
            : (IBlur?)StencilBlur<T>.TryCreate(kernel)
                ?? (tuned && kernel.Blurred.Length > 1 ? new FusedFourierBlur<T>(kernel) : new PaddedFourierBlur(kernel));
    }

    /// <summary>Kernels of one tap only scale.</summary>
    private sealed class NoBlur(BlurKernel kernel) : IBlur
    {
        private readonly double[] factors = kernel.Wrapped(0, kernel.Cells, 0, new()).ToArray();

        public unsafe void Apply(double* from, double* to, bool adjoint) =>
            TensorPrimitives.Multiply(factors, new Span<double>(from, factors.Length), new Span<double>(to, factors.Length));
    }
}

/// <summary>One way to compute a convolution, from one pinned array to another.</summary>
internal unsafe interface IBlur
{
    void Apply(double* from, double* to, bool adjoint);
}
