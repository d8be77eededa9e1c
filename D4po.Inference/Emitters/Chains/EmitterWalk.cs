namespace D4po.Inference;

/// <summary>One chain's emitters during a round: the posterior that they give the fields, and their own moves.</summary>
internal sealed class EmitterWalk(
    EmitterSky sky, EmitterPrior prior, LatentPosterior shared, PhotonChain chain, Field position, int turns)
{
    /// <summary>A PSF's wings are faint and wide, and change little from one sample to the next.</summary>
    private const int SamplesPerWings = 8;

    private EmitterState state = EmitterState.Unpack(chain.Emitters!);
    private Sweep? sweep;
    private int samples;
    private bool wingsAreStale;

    /// <summary>The posterior given the emitters as they are now.</summary>
    [System.Diagnostics.CodeAnalysis.AllowNull]
    public LatentPosterior Posterior
    {
        get => field ??= state.In(shared, Slots, sky, emitter => Math.Pow(prior.Significance(emitter), 2), Light);
        private set;
    }

    /// <summary>The emitters after the last move, to be recorded.</summary>
    public EmitterSample? Sample { get; private set; }

    public Scene Scene => field ??= new(sky) { Prior = prior };

    private LatentEmitters Slots => (LatentEmitters)shared[sky.Name];

    private Light? Light
    {
        get
        {
            if (field is not null && wingsAreStale)
            {
                field.Renew(Scene, Load());
            }

            wingsAreStale = false;
            return field ??= sky.Detail is null ? null : new(Scene, Load());
        }
    }

    /// <summary>Adds what the posterior's fluxes leave out of the photon list's expected counts.</summary>
    public void AddLight(double[] expected) => Light?.AddTo(expected, LatentPosterior.Evaluate(Slots.Profiles, position));

    /// <summary>Moves the emitters, and returns what is then expected.</summary>
    /// <param name="ofFluxes">What the posterior's fluxes lead one to expect.</param>
    public Rates Move(Rates ofFluxes, RandomSource random, CancellationToken cancellation)
    {
        var (light, profiles) = (Light, Load());
        Scene.Random = random;
        Scene.Expect(ofFluxes, light);
        (sweep ??= new(Scene)).Run(turns, cancellation);
        (state, Posterior) = (Scene.State, null);
        wingsAreStale = ++samples % SamplesPerWings == 0;
        if (light is not null && !wingsAreStale)
        {
            Scene.Load(state, profiles);
            light.Follow(Scene, profiles, ofFluxes);
        }

        chain.Emitters = state.Pack();
        chain.RanOutOfSlots |= Scene.RanOutOfSlots;
        Sample = new(sky, state, profiles, Significance, random.NextUniform());
        return new(Scene.Expected, Scene.ExpectedTotal);
    }

    /// <summary>
    /// What a point is listed by. Among single photons, one with a flux known to 2σ is already sure to be there.
    /// </summary>
    private double Significance(Emitter point) => sky.Detail is EventDetail ? prior.Detection(point) : prior.Significance(point);

    /// <summary>Brings the scene up to date, and returns the table of profiles.</summary>
    private Field Load()
    {
        var profiles = LatentPosterior.Evaluate(Slots.Profiles, position);
        Scene.Load(state, profiles);
        return profiles;
    }
}
