using System.Numerics.Tensors;

namespace D4po.Model;

/// <summary>Fits the free means and slopes to the counts by expectation-maximisation, so units do not matter.</summary>
internal static class TrendFit
{
    private const int RoundsWithRivals = 8;

    /// <summary>The logarithm of each component's trend.</summary>
    public static Dictionary<string, Field> LogBaselines(
        PhotonModel model, Dictionary<string, Field> sensitivities, bool hasLearnedBackground)
    {
        var fluxes = model.Components.ToDictionary(component => component.Name, component => Flux(component, 0, 0));
        var free = model.Components.Where(one => one.Trend is { Mean: null } or { SlopeAxis: >= 0, Slope: null }).ToArray();
        var photons = model.Join(model.Observations.Select(one => one.Counts.Map(count => count > 0 ? count : 0).Sum())).Sum();

        // Point sources take the slope of all the photons that they could have sent, but next to none of the photons.
        foreach (var points in free.Where(component => component is PointSourceComponent { SlopeAlong: not null }))
        {
            var flux = fluxes[points.Name];
            var growth = model.BackProject(points.Name, observation =>
                Ratio(observation, observation.Responses[points.Name] * flux));
            fluxes[points.Name] = Fit(points, Kernels.Multiply(flux, growth, growth), sensitivities[points.Name]) ?? flux;
        }

        foreach (var component in free.Where(component => component.Trend.Mean is null))
        {
            var share = (component is PointSourceComponent ? 1e-6 : 1.0 / free.Length) * Math.Max(photons, 0.5);
            var expected = fluxes[component.Name].Dot(sensitivities[component.Name]);
            Kernels.Scale(expected > 0 ? share / expected : 1, fluxes[component.Name], fluxes[component.Name]);
        }

        var hasRivals = hasLearnedBackground || model.Components.Count(component => component is not PointSourceComponent) > 1;
        var rounds = hasRivals ? RoundsWithRivals : 1;
        var extended = free.Where(component => component is not PointSourceComponent).ToArray();
        for (var round = 0; extended.Length > 0 && round < rounds; round++)
        {
            var ratios = model.Observations.ToDictionary(
                observation => observation.Name, observation => Ratio(observation, observation.Expected(name => fluxes[name])));
            foreach (var component in extended)
            {
                var growth = model.BackProject(component.Name, observation => ratios[observation.Name]);
                var assigned = Kernels.Multiply(fluxes[component.Name], growth, growth);
                fluxes[component.Name] = Fit(component, assigned, sensitivities[component.Name]) ?? fluxes[component.Name];
            }
        }

        return fluxes.ToDictionary(entry => entry.Key, entry => Kernels.Apply(entry.Value, entry.Value, TensorPrimitives.Log));
    }

    private static Field Ratio(Observation observation, Field expected) =>
        observation.Counts.Zip(expected, (count, mean) => count > 0 && mean > 0 ? count / mean : 0);

    private static Field Flux(Component component, double mean, double slope)
    {
        var trend = component.Trend;
        var level = Math.Exp(trend.Mean ?? mean);
        var flux = trend.SlopeAxis < 0
            ? Field.Constant(component.Domain, level)
            : new Broadcast(component.Domain, trend.SlopeAxis) * (level * ((trend.Slope ?? slope) * Lever(component)).Exp());
        if (trend.Template is not { } template)
        {
            return flux;
        }

        component.Domain.Require(template.Domain, $"use this template for '{component.Name}'");
        return template.Min() >= 0 && template.Max() is > 0 and < double.PositiveInfinity
            ? Kernels.Multiply(flux, template, flux)
            : throw new ArgumentException(
                $"The template or first flux of '{component.Name}' must be finite, not negative, and not all zero.");
    }

    private static Field Lever(Component component)
    {
        var coordinate = component.Axes[component.Trend.SlopeAxis].CoordinateField();
        return coordinate - coordinate.Mean();
    }

    /// <summary>The trend that gives the photons assigned to a component their number and their mean coordinate.</summary>
    private static Field? Fit(Component component, Field assigned, Field sensitivity)
    {
        var (trend, photons, slope) = (component.Trend, assigned.Sum(), 0.0);
        if (!(photons > 0))
        {
            return null;
        }

        if (trend is { SlopeAxis: >= 0, Slope: null })
        {
            var collapse = new Broadcast(component.Domain, trend.SlopeAxis).Adjoint;
            var (lever, flat) = (Lever(component), collapse * (Flux(component, 0, 0) * sensitivity));
            slope = SlopeWithMean(lever, flat, lever.Dot(collapse * assigned) / photons);
        }

        var expected = Flux(component, 0, slope).Dot(sensitivity);
        return Flux(component, Math.Log(photons / expected), slope);
    }

    /// <summary>
    /// Bisects, as the mean rises with the slope. The range allows a factor e^±15 between the middle and the ends.
    /// </summary>
    private static double SlopeWithMean(Field lever, Field weights, double mean)
    {
        var high = lever.Max() > lever.Min() ? 30 / (lever.Max() - lever.Min()) : 0;
        var low = -high;
        for (var step = 0; step < 50; step++)
        {
            var middle = (low + high) / 2;
            var tilted = weights * (middle * lever).Exp();
            (low, high) = lever.Dot(tilted) / tilted.Sum() < mean ? (middle, high) : (low, middle);
        }

        return (low + high) / 2;
    }
}
