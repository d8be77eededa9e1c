namespace D4po.Inference;

/// <summary>Counts the fields that a run holds at its peak; the multiples are measured.</summary>
internal static class MemoryEstimate
{
    private const long Runtime = 150 << 20;

    public static long Bytes(PhotonModel model, ReconstructionOptions options)
    {
        var fluxes = model.Components.Sum(component => (long)component.Domain.Size);
        var extended = model.Components.Where(component => component is not PointSourceComponent)
            .Sum(component => (long)component.Domain.Size);
        var sharers = options.Share == Sharing.Observations ? options.Communicator : Communicator.Local;
        var counts = model.Outlines().Take(sharers.OwnTerms(model.Observations.Count)).Sum(outline => (long)outline.Bins.Size);
        var chains = options.Chains ?? 4;
        var together = sharers.Size > 1 ? 1 : Math.Min(Workers.Count, options.FirstChains);
        var perWorker = (options.Method == Method.Nuts ? 60 : 14) * extended + 6 * fluxes + 9 * counts;
        var shared = (12 + 5 * chains) * extended + (6 + 3 * options.KeptSamples) * fluxes + 8 * counts;
        return Runtime + sizeof(double) * (shared + together * perWorker);
    }
}
