namespace D4po.Inference;

/// <summary>A position, with the posterior that it belongs to. The posterior changes as point sources come and go.</summary>
internal sealed record LatentState(Posterior Posterior, Field Position)
{
    /// <summary>The estimate in a bag; at the start of a run, the posterior's own start.</summary>
    public static LatentState Load(Posterior first, ArrayBag bag)
    {
        if (!bag.Has("position"))
        {
            return new(first, first.Start());
        }

        var posterior = first.SourceLayers.Aggregate(first, (current, layer) =>
            current.With(new SourceLayer(layer.Family, [.. bag.Get($"cells/{layer.Name}").Select(cell => (int)cell)],
                new Field(layer.Family.Sky, bag.Get($"eta/{layer.Name}")))));
        posterior = WithStoredFields(first, posterior, bag);
        return new(posterior, new Field(posterior.Domain, bag.Get("position")));
    }

    /// <summary>The name of the numbers of bands that a field's factors keep.</summary>
    public static string BandsName(GaussianField gaussian) => $"bands/{gaussian.Name}";

    /// <summary>The name of the spectra from which those numbers were chosen.</summary>
    public static string HeldName(GaussianField gaussian) => $"held/{gaussian.Name}";

    /// <summary>A posterior with the lifts and the band limits in a bag.</summary>
    public static Posterior WithStoredFields(Posterior first, Posterior posterior, ArrayBag bag)
    {
        foreach (var layer in first.Layers.OfType<LogNormalLayer>()
            .Where(layer => bag.Has(LiftName(layer)) || bag.Has(BandsName(layer.Fields[0]))))
        {
            var baseline = bag.Has(LiftName(layer))
                ? layer.LogBaseline + bag.Field(LiftName(layer), layer.Component.Domain)
                : layer.LogBaseline;
            var terms = layer.Terms.Select(term => bag.Get(BandsName(term.Field)) is [_, ..] bands
                ? term with { Field = term.Field.Truncated(
                    [.. bands.Select(count => (int)count)], bag.Field(HeldName(term.Field), term.Field.Spectra)) }
                : term);
            posterior = posterior.With(new LogNormalLayer(layer.Component, baseline, [.. terms]));
        }

        return posterior;
    }

    /// <summary>The same fields in a posterior with other band limits.</summary>
    /// <param name="fit">Supplies the modes that this state lacks.</param>
    public LatentState In(Posterior other, LatentState? fit = null)
    {
        var position = new Field(other.Domain);
        foreach (var name in other.Domain.Names.Where(name => other.Domain[name] == Posterior.Domain[name]))
        {
            Position[name].CopyTo(position[name]);
        }

        foreach (var (index, gaussian) in other.Fields.Index()
            .Where(entry => entry.Item.Modes != Posterior.Domain[entry.Item.Name]))
        {
            foreach (var donor in new[] { fit, this }.OfType<LatentState>())
            {
                gaussian.TakeModes(
                    donor.Posterior.Fields.ElementAt(index), donor.Position[gaussian.Name], position[gaussian.Name]);
            }
        }

        return new(other, position);
    }

    /// <summary>
    /// The name of what is added to a layer's log flux: its frozen modes, or in the Gibbs method half its variance.
    /// </summary>
    public static string LiftName(Layer layer) => $"lift/{layer.Name}";

    public void Save(ArrayBag bag)
    {
        bag.Set("position", Position);
        foreach (var layer in Posterior.SourceLayers)
        {
            bag.Set($"cells/{layer.Name}", [.. layer.Cells.Select(cell => (double)cell)]);
            bag.Set($"eta/{layer.Name}", layer.Eta);
        }
    }

    /// <summary>The estimate with other sources in one layer.</summary>
    /// <param name="sources">
    /// Each source's cell and amplitude, and the old slot whose profile it keeps, or -1 for the mean profile.
    /// </param>
    public LatentState WithSources(SourceLayer old, IEnumerable<(int Cell, double Amplitude, int Slot)> sources, Field eta)
    {
        var sorted = sources.OrderBy(source => source.Cell).ToArray();
        var layer = new SourceLayer(old.Family, [.. sorted.Select(source => source.Cell)], eta);
        var posterior = Posterior.With(layer);
        var position = new Field(posterior.Domain);
        foreach (var name in posterior.Domain.Names.Except([layer.Name, layer.AmplitudeName]))
        {
            Position[name].CopyTo(position[name]);
        }

        foreach (var (slot, source) in sorted.Index())
        {
            position[layer.AmplitudeName][slot] = Math.Log(source.Amplitude);
            if (source.Slot >= 0)
            {
                old.ModesOf(Position, source.Slot).CopyTo(layer.ModesOf(position, slot));
            }
        }

        return new(posterior, position);
    }
}
