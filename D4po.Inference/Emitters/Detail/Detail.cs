namespace D4po.Inference;

/// <summary>
/// What photons tell beyond the cells on which a run holds its fields, which are then called zones. The fields reach a photon
/// through the counts of the zones around it, and emitters reach it directly, so neither pays for fine bins that are empty.
/// </summary>
/// <param name="given">The user's model.</param>
/// <param name="points">Its only point sources.</param>
internal abstract class Detail(PhotonModel given, PointSourceComponent points)
{
    /// <summary>A response that mixes the bins of a profile is applied once for each, up to this many values in all.</summary>
    private const long MostProbed = 1L << 28;

    public PhotonModel Given => given;

    /// <summary>The model whose fields are fitted, on the zones.</summary>
    public abstract PhotonModel Working { get; }

    public abstract PhotonList Photons { get; }

    /// <summary>The pixels of the given sky along a zone's side.</summary>
    public virtual int Coarsening => 1;

    protected PointSourceComponent Points => points;

    /// <summary>The given domain of the points.</summary>
    protected SkyCube Cube { get; } = SkyCube.Of(points.Domain, points.Axes.Count - 1);

    /// <summary>Null if the model has no detail, or if its bins are as cheap as its photons.</summary>
    /// <param name="coarsening">Null for the first guess.</param>
    public static Detail? Of(PhotonModel model, ReconstructionOptions options, int? coarsening)
    {
        if (options.Method is not (Method.Langevin or Method.Nuts) ||
            model.Components.OfType<PointSourceComponent>().ToArray() is not [{ Positions: null } points] ||
            points.Over != points.Axes[^1].Name || !model.Observations.All(observation => IsPlain(observation, points)))
        {
            return null;
        }

        return EventDetail.OfPhotons(model, points) ?? (options.Method == Method.Nuts ? null
            : (Detail?)EventDetail.OfPixels(model, points) ?? ZonedImage.TryCreate(model, points, coarsening));
    }

    /// <inheritdoc cref="EmitterSky.PsfWidth"/>
    public abstract double PsfWidth(TypicalSource typical);

    public abstract Optics OpticsOf(int observation, SkyGeometry geometry, TypicalSource typical);

    /// <summary>The zone that holds a cell of the given sky; -1 if no emitter may be there.</summary>
    public virtual int ZoneOf(int cell) => cell;

    /// <summary>A place drawn evenly from a zone, which may reach beyond the sky.</summary>
    public virtual SkyPoint Within(int zone, SkyGeometry geometry, RandomSource random) => geometry.Within(zone, random);

    /// <summary>The places at which one more point source would fit the photons clearly better.</summary>
    /// <param name="scan">Of the zones.</param>
    /// <param name="expected">The counts that the photon list expects.</param>
    public abstract Hint[] Hints(EmitterSky sky, SourceScan scan, double[] expected);

    /// <summary>Whether an observation sees the points on their own sky, and through no parameters.</summary>
    private static bool IsPlain(Observation observation, PointSourceComponent points) =>
        observation.Responses.ContainsKey(points.Name) && !observation.Responses.Keys.Any(observation.Varies) &&
        observation.Responses.Count > 1 && observation.Counts.Domain.Factors is [.., var sky] && sky == points.Axes[^1].Space &&
        (long)points.Domain.Size / sky.Size * points.Domain.Size <= MostProbed;
}

