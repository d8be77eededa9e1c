using System.Text.RegularExpressions;

namespace D4po.IO;

/// <summary>
/// The cuts that a header records in its DSTYP, DSVAL, DSUNI and DSREF cards, as Fermi, Chandra and XMM-Newton write them.
/// Bins beyond a cut are unobserved rather than empty.
/// </summary>
internal sealed partial class DataSubspace
{
    private const int MostCuts = 99;

    /// <summary>A bin counts as observed if this share of it passed the cuts.</summary>
    private const double Whole = 0.99;

    private readonly FitsHeader header;

    public DataSubspace(FitsHeader header)
    {
        this.header = header;
        var numbers = Enumerable.Range(1, MostCuts).Where(n => header.Contains($"DSTYP{n}")).ToArray();
        Cut[] Component(string prefix) => Array.ConvertAll(numbers, n => new Cut(
            header.Code($"DSTYP{n}") ?? "", header.Text($"DSUNI{n}") ?? header.Text($"DSUNIT{n}"),
            header.Code($"{prefix}DSVAL{n}") ?? header.Code($"DSVAL{n}") ?? "",
            (header.Code($"{prefix}DSREF{n}") ?? header.Code($"DSREF{n}"))?.TrimStart(':')));
        var further = Enumerable.Range(2, MostCuts - 1)
            .Where(m => numbers.Any(n => header.Contains($"{m}DSVAL{n}") || header.Contains($"{m}DSREF{n}")));
        Components = [Component(""), .. further.Select(m => Component($"{m}"))];
    }

    /// <summary>An event passed all cuts of one of these. X-ray missions have one for each chip.</summary>
    public IReadOnlyList<Cut[]> Components { get; }

    /// <summary>The part of the sky that was kept, as Fermi's cone; null if there is no such cut.</summary>
    public Region? Cone => Components[0].Select(ConeOf).Where(cone => cone?.Bounds?.Radius < 180)
        .MinBy(cone => cone!.Bounds!.Value.Radius);

    /// <summary>The mask of the <see cref="FermiTypes"/> that were kept, or that a response is for, if it says.</summary>
    public long? Types => Components[0].Select(cut => cut.Types).FirstOrDefault(types => types is not null);

    /// <summary>The ranges of a column that were kept, with their unit; null if it was not cut.</summary>
    public (IReadOnlyList<(double Low, double High)> Ranges, string? Unit)? RangesOf(string column) =>
        Array.Find(Components[0], cut => cut.Name.Equals(column, StringComparison.OrdinalIgnoreCase)) is { Ranges: [_, ..] } cut
            ? ([.. Components.SelectMany(cuts => cuts.First(other => other.Name == cut.Name).Ranges).Distinct()], cut.Unit)
            : null;

    /// <summary>The bins of one axis that lie wholly inside ranges, which are in its unit.</summary>
    public static Mask Within(IEnumerable<(double Low, double High)> ranges, IReadOnlyList<AxisInfo> axes, int index,
        string reason)
    {
        var (axis, kept) = (axes[index], new GoodTimes(ranges).Overlap(axes[index].Edges));
        var whole = Field.From(axis.Space, bin => kept[bin] >= Whole * (axis.Edges[bin + 1] - axis.Edges[bin]) ? 1 : 0);
        return new(new Broadcast(AxisInfo.Product(axes), index) * whole, reason);
    }

    /// <summary>The pixels that lie wholly inside the cuts on the sky. Cuts that cannot be read are warned of.</summary>
    /// <param name="physical">The grid of an X-ray list's sky pixels.</param>
    public IEnumerable<Mask> SkyMasks(IReadOnlyList<AxisInfo> axes, SkyGrid? physical, Inputs inputs)
    {
        if (axes[^1] is not { IsOnSky: true, Frame: not null } sky)
        {
            yield break;
        }

        foreach (var cut in Components[0].Where(cut => cut.IsOnSky))
        {
            if ((ConeOf(cut) ?? InPixels(cut, physical)) is not { } region)
            {
                inputs.Warn($"{header.Source}: the photons were cut to a region ({cut}) that is not applied, so the sky "
                    + "outside it counts as empty; give the same region, or an exposure that is zero there");
            }
            else if (region.Bounds?.Radius is not >= 180)
            {
                var whole = region.Shares(sky).Map(share => share >= Whole ? 1 : 0);
                yield return new(new Broadcast(AxisInfo.Product(axes), axes.Count - 1) * whole,
                    $"not wholly inside its cut {cut}");
            }
        }
    }

    /// <summary>The cuts on event class and zenith angle in which another of Fermi's files differs.</summary>
    public IEnumerable<(Cut Ours, Cut Theirs)> Differences(DataSubspace other) =>
        from ours in Components[0]
        from theirs in other.Components[0]
        let kind = ours.Name.Split(',')[0]
        where ours.Types is null && kind == theirs.Name.Split(',')[0] && (kind.StartsWith("BIT_MASK(", StringComparison.Ordinal)
            ? ours.Name.Split(',', ')').ElementAtOrDefault(1) != theirs.Name.Split(',', ')').ElementAtOrDefault(1)
            : kind == "ZENITH_ANGLE" && !ours.Ranges.SequenceEqual(theirs.Ranges))
        select (ours, theirs);

    private Region? ConeOf(Cut cut)
    {
        var numbers = Array.ConvertAll(
            Circle().Match(cut.Value).Groups[1].Value.Split(',', StringSplitOptions.TrimEntries), FitsCard.ParseReal);
        SkyFrame? frame = cut.Name switch { "POS(RA,DEC)" => SkyFrame.Fk5, "POS(L,B)" => SkyFrame.Galactic, _ => null };
        return frame is not null && numbers is [{ } lon, { } lat, > 0 and var radius] && new SkyPosition(lon, lat).IsValid
            ? Region.Circle(new(lon, lat), frame.Value, radius, header.Source)
            : null;
    }

    private Region? InPixels(Cut cut, SkyGrid? physical)
    {
        try
        {
            return physical is null || cut.Name is not ("SKY" or "POS" or "POS(X,Y)" or "SKY(X,Y)")
                ? null
                : Region.Parse(cut.Value.Replace("&!", "-"), header.Source).On(null, physical);
        }
        catch (InputException)
        {
            // Tables and intersections of shapes are left to the caller's warning.
            return null;
        }
    }

    [GeneratedRegex(@"^CIRCLE\(([^()]*)\)$")]
    private static partial Regex Circle();

    /// <param name="Table">The HDU that holds the values, if the header does not.</param>
    internal sealed record Cut(string Name, string? Unit, string Value, string? Table)
    {
        public bool IsOnSky => (Name is "SKY" or "POS" || Name.StartsWith("POS(", StringComparison.Ordinal) || Name == "SKY(X,Y)")
            && Value is not ("" or "FIELD()") && Ranges is [];

        /// <summary>From "1:5,8,10:", where an open end is unbounded; none if the value is anything else.</summary>
        public (double Low, double High)[] Ranges =>
            Value.Split(',').Select(range => range.Trim(' ', '(', ')', '[', ']').Split(':', StringSplitOptions.TrimEntries))
                .Select(ends => (Low: End(ends[0], -1e300), High: End(ends[^1], 1e300))).ToArray() is var ranges
            && Value != "" && ranges.All(range => range.Low <= range.High) ? ranges : [];

        /// <summary>Before Pass 8, a list records its cut as a range, and a response in the name of its version.</summary>
        public long? Types => Name.Split('(', ',', ')') switch
        {
            ["BIT_MASK", EventTypes.TypeColumn, var mask, ..] => (long?)FitsCard.ParseReal(mask.Trim()),
            [EventTypes.ConversionColumn] when Ranges is [(0, 0)] => FermiTypes.Front,
            [EventTypes.ConversionColumn] when Ranges is [(1, 1)] => FermiTypes.Back,
            ["IRF_VERSION"] when Value.EndsWith("::FRONT", StringComparison.Ordinal) => FermiTypes.Front,
            ["IRF_VERSION"] when Value.EndsWith("::BACK", StringComparison.Ordinal) => FermiTypes.Back,
            _ => null,
        };

        public override string ToString() => InputException.Excerpt($"{Name} = {Table ?? Value}", 80);

        private static double End(string text, double open) => text == "" ? open : FitsCard.ParseReal(text) ?? double.NaN;
    }
}
