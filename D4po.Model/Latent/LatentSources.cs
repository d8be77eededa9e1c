namespace D4po.Model.Latent;

/// <summary>
/// The point sources in some cells, one slot each. All other cells count as dark, so only these need a profile.
/// </summary>
public sealed class LatentSources : LatentProfiles
{
    /// <summary>Creates the slots for some cells, in rising order, with the prior's scale η in each cell of the sky.</summary>
    public LatentSources(SourceFamily family, int[] cells, Field eta) : base(family, cells.Length)
    {
        (Cells, Eta) = (cells, eta);
        var table = Variation.Target;
        SlotEta = Field.From(Slots, slot => eta[cells[slot]]);
        var logSlotFlux = LogProfiles + new Broadcast(table, 0) * Operator.Variable(AmplitudeName, Slots);
        Place = new Placement(this, table);
        CompactFlux = Pointwise.Exp(logSlotFlux);
        Flux = Place * CompactFlux;
    }

    /// <summary>The cell of each slot, rising.</summary>
    public int[] Cells { get; }

    /// <summary>The scale η in each cell of the sky.</summary>
    public Field Eta { get; }

    /// <summary>The scale η of each slot.</summary>
    public Field SlotEta { get; }

    /// <summary>The name of the log amplitudes a among a model's inputs.</summary>
    public string AmplitudeName => Name + ".amplitude";

    /// <inheritdoc/>
    public override Operator CompactFlux { get; }

    /// <inheritdoc/>
    public override Operator Flux { get; }

    internal override Energy OwnPrior =>
        new LogInverseGamma(Field.Constant(Slots, Family.Shape), SlotEta).Of(Operator.Variable(AmplitudeName, Slots));

    /// <summary>From a table of slots by bins to the component's flux.</summary>
    public LinearOperator Place { get; }

    /// <summary>The diagonal of the amplitude prior's metric.</summary>
    public Field AmplitudeCurvature(Field position) => SlotEta * (-position[AmplitudeName]).Exp() + Family.Shape;

    /// <inheritdoc/>
    public override Field Expand(Field compact) => Place * compact;

    internal override Field Draw(RandomSource random)
    {
        var all = Family.HasFixedPositions ? this : new LatentSources(Family, [.. Enumerable.Range(0, Family.Sky.Size)], Eta);
        var latent = all.WithFirstSpectra(random.Normal(all.Flux.Domain));
        Field.From(all.Slots, slot => Math.Log(all.SlotEta[slot] / random.NextGamma(Family.Shape))).CopyTo(latent[AmplitudeName]);
        return all.Flux.Apply(latent);
    }

    /// <summary>Copies each slot's profile to its cell, and leaves the other cells at zero.</summary>
    private sealed class Placement(LatentSources part, Domain table) : LinearOperator(table, part.Component.Domain)
    {
        /// <summary>Bin by bin, which goes through the large flux in order.</summary>
        private readonly (int Entry, int Place)[] pairs =
        [
            .. from bin in Enumerable.Range(0, part.Family.Profiles.Size)
               from slot in Enumerable.Range(0, part.Cells.Length)
               select (slot * part.Family.Profiles.Size + bin, part.Family.FlatIndex(part.Cells[slot], bin)),
        ];

        protected override void AddTo(Field input, Field total, bool adjoint)
        {
            var from = input.Values;
            var to = total.Values;
            foreach (var (entry, place) in pairs)
            {
                to[adjoint ? entry : place] += from[adjoint ? place : entry];
            }
        }

        protected override void Forward(Field input, Field output) => AddTo(input, output.Fill(0), adjoint: false);

        protected override void Backward(Field input, Field output) => AddTo(input, output.Fill(0), adjoint: true);
    }
}
