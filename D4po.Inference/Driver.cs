namespace D4po.Inference;

internal sealed class Driver(PhotonModel model, ReconstructionOptions options, IProgress<RoundReport>? progress, CancellationToken cancellation)
{
    public Reconstruction Run() => throw new NotSupportedException($"{model} {options} {progress} {cancellation}");
}
