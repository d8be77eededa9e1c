namespace D4po.Inference;

/// <summary>
/// Finds a chain's first emitters by raising the likelihood's power slowly to 1, as if the photons arrived one by one. Bright
/// structures are then met while they are still faint, and take the simplest form that fits them.
/// </summary>
internal sealed class Annealing(RunContext context, EmitterSky sky)
{
    /// <summary>At first, the brightest peak would gain only this much log-likelihood as a source.</summary>
    private const double FirstGain = 15;

    /// <summary>
    /// The factors from one power to the next. Below the first power of the slow part, only the few brightest things can be seen,
    /// and they are simple.
    /// </summary>
    private const double SlowGrowth = 1.15, FastGrowth = 1.5, FirstSlowWeight = 0.05;

    /// <summary>The stages at the full likelihood, which resolves the finest structure only then.</summary>
    private const int FinalStages = 8;

    private const int SweepsPerStage = 4, StagesPerScan = 3, StagesPerWings = 6;

    private readonly SmoothFluxes smooth = new(context, sky);

    /// <summary>The most emitters that a start may have.</summary>
    private int Slots =>
        (int)Math.Clamp(sky.Counts.Sum() / 4, 50, Math.Max(50, Math.Min(sky.Cube.Cells / 8 / (sky.Grain * sky.Grain), 20_000)));

    /// <summary>A start, and the Poisson energy that its last stage began with.</summary>
    public (EmitterState State, double Misfit) Run(RandomSource random)
    {
        var (fluxes, profiles, misfit) = (new Dictionary<string, Field>(smooth.Flat), sky.MeanProfiles(Slots), 0.0);
        var (scene, state) = (new Scene(sky) { Random = random }, new EmitterState([], Calibrations.First(sky)));
        var (sweep, weights, light, rates) = (new Sweep(scene), Array.Empty<double>(), default(Light), default(Rates));
        for (var stage = 0; stage == 0 || stage < weights.Length; stage++)
        {
            var (scans, isLast) = (stage % StagesPerScan == 0, stage == weights.Length - 1);
            var model = (sky.Detail is null ? sky.Corrected(state.Corrections) : context.Model).At(null);
            scene.Load(state, profiles);
            if (sky.Detail is null)
            {
                fluxes[sky.Name] = new Placement(sky, state.Emitters, Slots, sky.CoarsestSampling) * profiles;
            }
            else if (light is null)
            {
                light = new(scene, profiles);
            }
            else if (stage % StagesPerWings == 0 || isLast)
            {
                light.Renew(scene, profiles);
            }
            else
            {
                light.Follow(scene, profiles, rates!);
            }

            if (stage > 0)
            {
                using var before = new Snapshot(model, new(fluxes));
                scene.Expect(context.Photons.Gather(before, rates!.AtPhotons), light);
                smooth.Refit(model, fluxes, scene.Expected);
            }

            using var snapshot = new Snapshot(model, fluxes);
            scene.Expect(rates = context.Photons.Gather(snapshot, rates?.AtPhotons), light);
            if (scans)
            {
                using var bare = new Snapshot(model, new(fluxes) { [sky.Name] = smooth.Flat[sky.Name] });
                var background = new SmoothSky(context, bare, bare);

                // In a small sky, a string of points that stands in for a ridge would draw more of its kind.
                var points = sky.Detail is null ? Population.Given(sky) : Population.Of(sky, background, [state.Points()]);
                var maps = SkyMaps.Of(context, background, points, snapshot, () => scene.Expected);
                weights = stage > 0 ? weights : Weights(FirstGain / maps.LargestGain);
                scene.Prior = new(sky, maps.Tempered(weights[stage]));
            }

            scene.Weight = weights[stage];
            misfit = isLast ? context.Photons.Misfit(new(scene.Expected, scene.ExpectedTotal)) : misfit;
            scene.Load(state, profiles);
            for (var repeat = 0; repeat < SweepsPerStage; repeat++)
            {
                sweep.Run(Sweep.Turns(scene.Emitters.Count + scene.Prior.Suggested), context.Cancellation);
            }

            state = scene.State;
        }

        return (state with { Emitters = [.. state.Emitters.Select((emitter, slot) => emitter with { Slot = slot })] }, misfit);
    }

    private static double[] Weights(double first)
    {
        List<double> falling = [.. Enumerable.Repeat(1.0, FinalStages)];
        while (falling[^1] > Math.Clamp(first, 1e-12, FirstSlowWeight))
        {
            falling.Add(falling[^1] / (falling[^1] > FirstSlowWeight ? SlowGrowth : FastGrowth));
        }

        return [.. Enumerable.Reverse(falling)];
    }
}
