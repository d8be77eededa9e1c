namespace D4po.Inference;

/// <summary>A position, with the posterior that it belongs to. The posterior changes as point sources come and go.</summary>
internal sealed record LatentState(Posterior Posterior, Field Position)
{
    /// <summary>The state in a bag; at the start of a run, the posterior's own start.</summary>
    public static LatentState Load(Posterior first, ArrayBag bag)
    {
        if (!bag.Has(Keys.Position))
        {
            return new(first, first.Start());
        }

        var posterior = first;
        foreach (var layer in first.SourceLayers)
        {
            int[] cells = [.. bag.Get(Keys.Cells(layer)).Select(cell => (int)cell)];
            var eta = new Field(layer.Family.Sky, bag.Get(Keys.Eta(layer)));
            posterior = posterior.With(new SourceLayer(layer.Family, cells, eta));
        }

        posterior = WithStoredFields(first, posterior, bag);
        return new(posterior, new Field(posterior.Domain, bag.Get(Keys.Position)));
    }

    /// <summary>A posterior with the lifts and the band limits in a bag.</summary>
    public static Posterior WithStoredFields(Posterior first, Posterior posterior, ArrayBag bag)
    {
        GaussianField Truncated(GaussianField gaussian) => bag.Get(Keys.Bands(gaussian)) is [_, ..] bands
            ? gaussian.Truncated([.. bands.Select(count => (int)count)], bag.Field(Keys.HeldSpectra(gaussian), gaussian.Spectra))
            : gaussian;

        foreach (var layer in first.Layers.OfType<LogNormalLayer>())
        {
            var lift = bag.Has(Keys.Lift(layer)) ? bag.Field(Keys.Lift(layer), layer.Component.Domain) : null;
            if (lift is not null || bag.Has(Keys.Bands(layer.Fields[0])))
            {
                var baseline = lift is null ? layer.LogBaseline : layer.LogBaseline + lift;
                var terms = Array.ConvertAll(layer.Terms, term => term with { Field = Truncated(term.Field) });
                posterior = posterior.With(new LogNormalLayer(layer.Component, baseline, terms));
            }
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
                var theirs = donor.Posterior.Fields.ElementAt(index);
                gaussian.TakeModes(theirs, donor.Position[gaussian.Name], position[gaussian.Name]);
            }
        }

        return new(other, position);
    }

    public void Save(ArrayBag bag)
    {
        bag.Set(Keys.Position, Position);
        foreach (var layer in Posterior.SourceLayers)
        {
            bag.Set(Keys.Cells(layer), [.. layer.Cells.Select(cell => (double)cell)]);
            bag.Set(Keys.Eta(layer), layer.Eta);
        }
    }

    public IEnumerable<LitSource> SourcesOf(SourceLayer layer) =>
        layer.Cells.Select((cell, slot) => new LitSource(cell, Math.Exp(Position[layer.AmplitudeName][slot]), slot));

    /// <summary>This state with other sources in one layer.</summary>
    public LatentState WithSources(SourceLayer old, IEnumerable<LitSource> sources, Field eta)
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
            if (source.Slot is { } oldSlot)
            {
                old.ModesOf(Position, oldSlot).CopyTo(layer.ModesOf(position, slot));
            }
        }

        return new(posterior, position);
    }
}
