using System.Collections.Immutable;
using System.Runtime.CompilerServices;

namespace D4po.Model;

/// <summary>Photon counts, and how each component that they see contributes to them: λ = known + Σ R flux.</summary>
public sealed record Observation
{
    /// <summary>Worked out when it is first needed, and kept by copies that see the same.</summary>
    private readonly StrongBox<SharedResponse[]?> shared = new();

    /// <summary>
    /// Creates an observation that sees nothing yet; see <see cref="Seeing(LinearOperator, IEnumerable{Component})"/>.
    /// </summary>
    /// <param name="counts">The counts in each bin; NaN where nothing was observed.</param>
    public Observation(string name, Field counts) => (Name, Counts) = (name, counts);

    /// <summary>The name that results use.</summary>
    public string Name { get; }

    /// <summary>The counts in each bin; NaN where nothing was observed.</summary>
    public Field Counts { get; init => (field, Photons) = (value, null); }

    /// <summary>The counts one by one, if <see cref="WithPhotons"/> has given them. Other counts end that.</summary>
    public IReadOnlyList<Photon>? Photons { get; private init; }

    /// <summary>A background that is known, in expected counts.</summary>
    public Field? KnownBackground { get; init; }

    /// <summary>
    /// The factor on <see cref="KnownBackground"/>: a number to fix it, or (mean, deviation) to learn it as the log-normal
    /// parameter "name.background_norm".
    /// </summary>
    public Uncertain BackgroundNorm { get; init; } = 1;

    /// <summary>
    /// The t of a further factor exp(−t (y − ȳ)), with y the coordinate of <see cref="BackgroundTiltAxis"/> and ȳ the
    /// background's average of it: a number to fix it, or (mean, deviation) to learn it as the Gaussian parameter
    /// "name.background_tilt".
    /// </summary>
    public Uncertain BackgroundTilt { get; init; }

    /// <summary>
    /// The axis of the counts along which the background is tilted; usually energy, with ln E as its coordinates.
    /// </summary>
    public Axis? BackgroundTiltAxis { get; init; }

    /// <summary>Whether a stretch and a blur of the PSF are learned from the compact sources.</summary>
    public bool LearnsBlur { get; init; }

    /// <summary>Whether its shift against the other observations that learn theirs is learned.</summary>
    public bool LearnsShift { get; init; }

    /// <summary>
    /// The response to each component that is seen, by the component's name. One with parameters is given at their start.
    /// </summary>
    public IReadOnlyDictionary<string, LinearOperator> Responses => Seen;

    internal ImmutableDictionary<string, VaryingResponse> Varying
    {
        get;
        private init => (field, shared) = (value, new());
    } = ImmutableDictionary<string, VaryingResponse>.Empty;

    /// <summary>Each response that has to be applied, with the components that pass it.</summary>
    internal SharedResponse[] SharedResponses => shared.Value ??= SharedResponse.Of(
        Seen.Keys.Order(StringComparer.Ordinal).GroupBy(name => Seen[name]), name => !Varying.ContainsKey(name));

    /// <summary>Whether <see cref="KnownBackground"/> and <see cref="Responses"/> say all.</summary>
    internal bool IsFixed => HasPlainBackground && Varying.Values.All(response => response.IsHeld);

    private bool HasPlainBackground => KnownBackground is null || (BackgroundNorm == 1 && BackgroundTilt == 0);

    private ImmutableDictionary<string, LinearOperator> Seen
    {
        get;
        init => (field, shared) = (value, new());
    } = ImmutableDictionary<string, LinearOperator>.Empty;

    /// <summary>
    /// This observation, seeing some more components through one response. Components that share a response are summed before it
    /// is applied, and so are those whose responses differ only by a diagonal at the start.
    /// </summary>
    /// <param name="response">From a flux to expected counts, without negative entries.</param>
    public Observation Seeing(LinearOperator response, params IEnumerable<Component> components)
    {
        Counts.Domain.Require(response.Target, $"predict the counts of '{Name}' with this response");
        var seen = Seen;
        foreach (var component in components)
        {
            response.Domain.Require(component.Domain, $"apply the response of '{Name}' to '{component.Name}'");
            seen = seen.SetItem(component.Name, response);
        }

        return this with { Seen = seen, Varying = Varying.RemoveRange(components.Select(component => component.Name)) };
    }

    /// <summary>
    /// This observation, seeing some more components through a response with parameters of its own, such as
    /// <c>flux => exposure * Responses.GaussianBlur(flux, width)</c>. They are learned with the components.
    /// </summary>
    /// <param name="response">
    /// From the summed flux to expected counts. Its other inputs are white. For point sources it must be linear in the flux.
    /// </param>
    public Observation Seeing(Func<Operator, Operator> response, params IEnumerable<Component> components)
    {
        var varying = new VaryingResponse(response, components.First().Domain);
        var linear = Seeing(varying.Linearized(), components);
        return linear with { Varying = Varying.SetItems(components.Select(one => KeyValuePair.Create(one.Name, varying))) };
    }

    /// <summary>
    /// This observation with the exact place and the PSF of each count. Point sources and clumps then see those in place of the
    /// bins, which may be far wider than the PSF and need only be as fine as the extended flux.
    /// </summary>
    /// <param name="photons">As many for each bin as it has counts. Those in unobserved bins are left out.</param>
    public Observation WithPhotons(IEnumerable<Photon> photons)
    {
        Photon[] kept = [.. photons.Where(photon => (uint)photon.Bin >= Counts.Size || !double.IsNaN(Counts[photon.Bin]))];
        var listed = kept.CountBy(photon => photon.Bin);
        return listed.All(bin => (uint)bin.Key < Counts.Size && Counts[bin.Key] == bin.Value) &&
            kept.Length == Counts.Map(count => count > 0 ? count : 0).Sum() &&
            kept.All(photon => photon.Psf is not null && double.IsFinite(photon.Place.X + photon.Place.Y))
            ? this with { Photons = kept }
            : throw new ArgumentException(
                $"The photons of '{Name}' do not add up to its counts. List each count once, with its bin, place and PSF.",
                nameof(photons));
    }

    /// <summary>The expected counts as an operator, given each component's flux as one.</summary>
    internal Operator Expected(Func<string, Operator> fluxOf)
    {
        var total = SharedResponses.Select(group =>
        {
            var flux = group.Sum(fluxOf);
            return Varying.GetValueOrDefault(group.Members[0].Name)?.Of(flux) ?? group.Response * flux;
        }).Aggregate((a, b) => a + b);
        return KnownBackground is null ? total : HasPlainBackground ? total + KnownBackground : total + Background();
    }

    /// <summary>The inputs of the responses and of the background that are learned.</summary>
    internal IEnumerable<NamedDomain> LearnedParts() => Varying.Values.Where(response => !response.IsHeld)
        .Select(response => response.Setting.Domain).Concat(HasPlainBackground ? [] : [Norm().Domain, Tilt().Domain])
        .Cast<NamedDomain>();

    /// <summary>The operators that read the <see cref="LearnedParts"/>.</summary>
    internal IEnumerable<Operator> LearnedOperators() => Varying.Values.Where(response => !response.IsHeld)
        .Select(response => response.Formula).Concat(HasPlainBackground ? [] : [Norm(), Tilt()]);

    /// <summary>The observation with all that it learns held where a position has it; with null, at the start.</summary>
    internal Observation At(Field? position)
    {
        Field Values(Field start) => position is null ? start : start.Copy().TakeParts(position);
        var held = this;
        foreach (var group in Varying.Where(entry => !entry.Value.IsHeld).GroupBy(entry => entry.Value, entry => entry.Key))
        {
            var response = group.Key with { Setting = Values(group.Key.Setting), IsHeld = true };
            var linear = position is null ? Seen[group.First()] : response.Linearized();
            held = group.Aggregate(held, (all, name) =>
                all with { Seen = all.Seen.SetItem(name, linear), Varying = all.Varying.SetItem(name, response) });
        }

        if (HasPlainBackground)
        {
            return held;
        }

        var background = Background();
        var known = background.Apply(Values(new(background.Domain)));
        return held with { KnownBackground = known, BackgroundNorm = 1, BackgroundTilt = 0 };
    }

    internal Operator Norm() => BackgroundNorm.LogNormal($"{Name}.background_norm");

    internal Operator? LearnedBackground() => HasPlainBackground ? null : Background();

    private Operator Tilt() => BackgroundTilt.Normal($"{Name}.background_tilt");

    /// <summary>The factors are worked out on the tilt's axis, and only then spread over the counts.</summary>
    private Operator Background()
    {
        if (BackgroundTilt == 0)
        {
            return OuterProduct.Of(KnownBackground!, Domain.Scalar).Of(Norm());
        }

        var along = new Broadcast(Counts.Domain, TiltFactor());
        var coordinate = BackgroundTiltAxis!.CoordinateField();
        var weights = along.Adjoint * KnownBackground!.Zip(Counts, (mean, count) => count >= 0 ? mean : 0);
        var pivot = weights.Sum() > 0 ? coordinate.Dot(weights) / weights.Sum() : coordinate.Mean();
        var factors = Pointwise.Exp(OuterProduct.Of(pivot - coordinate, Domain.Scalar).Of(Tilt())).Times(Norm());
        return (new DiagonalOperator(KnownBackground) * along).Of(factors);
    }

    private int TiltFactor()
    {
        var factors = Counts.Domain.Factors;
        int[] matching = [.. Enumerable.Range(0, factors.Count).Where(factor => factors[factor] == BackgroundTiltAxis?.Space)];
        return matching is [var only]
            ? only
            : throw new ArgumentException(
                $"To tilt the background of '{Name}', give a BackgroundTiltAxis whose space is exactly one factor of "
                    + $"{Counts.Domain}.");
    }
}
