namespace D4po.Inference;

/// <summary>Emitters with their imprints on the photons, and the likelihood of a change to them.</summary>
internal class ImprintedEmitters(EmitterSky sky)
{
    /// <summary>To so many widths of the PSF from a glaring emitter, imprints include the PSF's wings.</summary>
    private const double GlareReach = 6;

    private readonly List<Imprint> imprints = [], fresh = [];
    private readonly Stack<Imprint> narrowSpares = [], wideSpares = [];
    private readonly Patch patch = new();
    private NearbyIndex<SkyPoint>? glares;
    private Sight sight = Sight.Of(sky, Calibrations.First(sky));
    private Field profiles = null!;

    public EmitterSky Sky => sky;

    public Crowd Crowd { get; } = new(sky.Geometry);

    public IReadOnlyList<Emitter> Emitters => Crowd.All;

    /// <summary>One for each emitter. They are overwritten as the emitters change.</summary>
    public IReadOnlyList<Imprint> Imprints => imprints;

    public IReadOnlyList<PsfCorrection> Corrections => sight.Corrections;

    public EmitterState State => new([.. Emitters], sight.Corrections);

    /// <summary>The expected counts of the photon list.</summary>
    public double[] Expected => Ledger.Expected;

    /// <summary>The expected counts of all observed bins.</summary>
    public double ExpectedTotal => Ledger.Total;

    /// <summary>Made when first needed, as many scenes only give light.</summary>
    private Ledger Ledger => field ??= new(sky.Counts);

    /// <summary>Takes up a state. <see cref="Expect"/> must follow before any move.</summary>
    /// <param name="profileTable">The profile of each slot, one after the other.</param>
    public virtual void Load(EmitterState state, Field profileTable)
    {
        profiles = profileTable;
        glares = state.Emitters.Where(IsGlaring).Select(emitter => emitter.Place).ToArray() is [_, ..] places
            ? new(Sky.Geometry, places, place => place, GlareReach * Sky.PsfWidth)
            : null;
        if (!Emitters.SequenceEqual(state.Emitters) || !Corrections.SequenceEqual(state.Corrections) || !sight.HasOwnCores)
        {
            imprints.ForEach(Keep);
            sight = Sight.Of(Sky, state.Corrections);
            Crowd.Clear();
            Array.ForEach(state.Emitters, emitter => Crowd.Add(emitter));
            imprints.Clear();
            imprints.AddRange(Emitters.Select(emitter => sight.Shine(emitter, IsInGlare(emitter), patch, Spare(emitter))));
        }
    }

    /// <summary>Sets the expected counts, with the emitters in them.</summary>
    /// <param name="light">The emitters' part, unless the rates hold it.</param>
    public void Expect(Rates rates, Light? light)
    {
        rates.AtPhotons.CopyTo(Expected, 0);
        Ledger.Total = rates.Total + (light?.AddTo(Expected, profiles) ?? 0);
    }

    /// <summary>Adds the imprints of some emitters to values on the photon list.</summary>
    public void AddImprints(Func<Emitter, bool> chosen, double[] sums)
    {
        foreach (var (emitter, imprint) in Emitters.Zip(imprints).Where(pair => chosen(pair.First)))
        {
            imprint.AddTo(sums, emitter.Amplitude, ProfileOf(emitter));
        }
    }

    /// <summary>
    /// Adds what the imprints have gained against other corrections of the PSFs, and returns the total of that.
    /// </summary>
    public double AddChangeSince(PsfCorrection[] others, Span<double> sums)
    {
        var (before, old, total) = (sight.With(others), Spare(isWide: true), 0.0);
        foreach (var (emitter, imprint) in Emitters.Zip(imprints).Where(_ => !others.SequenceEqual(Corrections)))
        {
            total += imprint.AddTo(sums, emitter.Amplitude, ProfileOf(emitter)) +
                before.Shine(emitter, imprint.HasWings, patch, old).AddTo(sums, -emitter.Amplitude, ProfileOf(emitter));
        }

        Keep(old);
        return total;
    }

    public ReadOnlySpan<double> ProfileOf(in Emitter emitter) =>
        profiles.Values.Slice(emitter.Slot * Sky.Cube.Bins, Sky.Cube.Bins);

    /// <summary>Lets some emitters alone decide on the PSFs. The others then follow without a test.</summary>
    /// <param name="moves">Tries corrections on the <paramref name="judges"/>.</param>
    /// <param name="revised">What becomes of each other emitter.</param>
    public void Recalibrate(int[] judges, Action moves, Func<Emitter, Emitter> revised)
    {
        var before = sight;
        moves();
        if (sight != before)
        {
            int[] others = [.. Enumerable.Range(0, Emitters.Count).Except(judges)];
            Emitter[] changed = [.. others.Select(index => revised(Emitters[index]))];
            Weigh(others, changed, before, sight, out var closed);
            Ledger.Accept(closed);
            Replace(others, changed);
        }
    }

    /// <summary>The log-likelihood that a change would gain, which is not made.</summary>
    public double Gain(ReadOnlySpan<int> removed, ReadOnlySpan<Emitter> added)
    {
        var gain = Weigh(removed, added, sight, sight, out _);
        Recycle(removed);
        return gain;
    }

    /// <summary>Whether an emitter lies in the wings of a very bright one.</summary>
    public bool IsInGlare(in Emitter emitter)
    {
        var reach = GlareReach * Sky.PsfWidth;
        foreach (var run in glares is null ? [] : glares.Runs(emitter.Place, reach, stackalloc Range[glares.MostRuns(reach)]))
        {
            foreach (var glare in glares!.All.AsSpan(run))
            {
                if (Sky.Geometry.SquaredDistance(glare, emitter.Place) < reach * reach)
                {
                    return true;
                }
            }
        }

        return false;
    }

    protected virtual bool IsGlaring(Emitter emitter) => false;

    /// <summary>Makes a change if it gains more than some log-likelihood.</summary>
    protected bool Change(ReadOnlySpan<int> removed, ReadOnlySpan<Emitter> added, PsfCorrection[]? corrected, double leastGain)
    {
        var next = corrected is null ? sight : sight.With(corrected);
        if (!(Weigh(removed, added, sight, next, out var closed) > leastGain))
        {
            Recycle(removed);
            return false;
        }

        Ledger.Accept(closed);
        sight = next;
        Replace(removed, added);
        return true;
    }

    private double Weigh(ReadOnlySpan<int> removed, ReadOnlySpan<Emitter> added, Sight before, Sight after, out int closed)
    {
        fresh.Clear();
        if (removed.Length + added.Length == 1 && before == after && sight.ReachesPhotonsOnce)
        {
            return removed is [var dying] ? WeighDeath(dying, out closed) : WeighBirth(added[0], out closed);
        }

        for (var index = 0; index < Math.Max(removed.Length, added.Length); index++)
        {
            var (old, isAdded) = (index < removed.Length ? removed[index] : -1, index < added.Length);
            var withWings = (old >= 0 && IsInGlare(Emitters[old])) || (isAdded && IsInGlare(added[index]));
            if (old >= 0 && imprints[old].HasWings != withWings)
            {
                before.Shine(Emitters[old], withWings, patch, imprints[old]);
            }

            if (old >= 0 && isAdded && before == after &&
                Emitters[old] == added[index] with { Amplitude = Emitters[old].Amplitude })
            {
                fresh.Add(imprints[old]);
                Ledger.Propose(imprints[old], added[index].Amplitude - Emitters[old].Amplitude, ProfileOf(added[index]));
                continue;
            }

            if (old >= 0)
            {
                Ledger.Propose(imprints[old], -Emitters[old].Amplitude, ProfileOf(Emitters[old]));
            }

            if (isAdded)
            {
                fresh.Add(after.Shine(added[index], withWings, patch, Spare(added[index])));
                Ledger.Propose(fresh[index], added[index].Amplitude, ProfileOf(added[index]));
            }
        }

        return Ledger.Weigh(out closed);
    }

    private double WeighBirth(in Emitter born, out int closed)
    {
        fresh.Add(sight.Shine(born, IsInGlare(born), patch, Spare(born)));
        return Ledger.WeighAlone(fresh[0], born.Amplitude, ProfileOf(born), out closed);
    }

    private double WeighDeath(int index, out int closed)
    {
        var (dying, withWings) = (Emitters[index], IsInGlare(Emitters[index]));
        if (imprints[index].HasWings != withWings)
        {
            sight.Shine(dying, withWings, patch, imprints[index]);
        }

        return Ledger.WeighAlone(imprints[index], -dying.Amplitude, ProfileOf(dying), out closed);
    }

    private Imprint Spare(in Emitter emitter) => Spare(isWide: !emitter.IsPoint);

    private Imprint Spare(bool isWide) =>
        (isWide ? wideSpares : narrowSpares).TryPop(out var spare) ? spare : new(Sky.Cube.Bins, isWide);

    private void Keep(Imprint spare) => (spare.IsWide ? wideSpares : narrowSpares).Push(spare);

    private void Recycle(ReadOnlySpan<int> removed)
    {
        for (var index = 0; index < fresh.Count; index++)
        {
            if (index >= removed.Length || fresh[index] != imprints[removed[index]])
            {
                Keep(fresh[index]);
            }
        }
    }

    /// <summary>At most one emitter is removed without a successor.</summary>
    private void Replace(ReadOnlySpan<int> removed, ReadOnlySpan<Emitter> added)
    {
        for (var index = 0; index < added.Length; index++)
        {
            if (index >= removed.Length)
            {
                Crowd.Add(added[index]);
                imprints.Add(fresh[index]);
                continue;
            }

            if (fresh[index] != imprints[removed[index]])
            {
                Keep(imprints[removed[index]]);
            }

            Crowd.Set(removed[index], added[index]);
            imprints[removed[index]] = fresh[index];
        }

        if (removed.Length > added.Length)
        {
            Keep(imprints[removed[^1]]);
            Crowd.Remove(removed[^1]);
            imprints[removed[^1]] = imprints[^1];
            imprints.RemoveAt(imprints.Count - 1);
        }
    }
}
