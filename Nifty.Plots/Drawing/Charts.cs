using ScottPlot;

namespace Nifty.Plots;

/// <summary>Lines with error bands.</summary>
internal static class Charts
{
    private const int Width = 680, Height = 380;

    public static Sheet Curve(Field mean, Field? spread, Field? truth, PlotOptions options)
    {
        var positions = Enumerable.Range(0, mean.Size).Select(cell => (double)cell).ToArray();
        var band = spread is null ? null : new Band((mean - spread).ToArray(), (mean + spread).ToArray());
        var axis = new Abscissa(positions, -0.5, mean.Size - 0.5, options.X.Label, options.X.Ticks(mean.Size));
        return Lines(axis, mean.ToArray(), band, truth?.ToArray(), options);
    }

    public static Sheet Spectrum(
        PowerBands bands, Field power, Field? logSpread, Func<double, double>? truth, PlotOptions options)
    {
        var first = bands.Centres[0] > 0 ? 0 : 1;
        var (k, values) = (bands.Centres[first..].ToArray(), power.ToArray()[first..]);
        var band = logSpread is null
            ? null
            : new Band((power / logSpread.Exp()).ToArray()[first..], (power * logSpread.Exp()).ToArray()[first..]);

        // Spectra fall by many more decades than a picture's colours can show.
        static ValueRange Span(double[] all)
        {
            var range = ValueRange.Of(all, Scale.Log);
            return range with { Low = all.Where(value => value > 0).Append(range.Low).Min() };
        }

        var (across, known) = (Span(k), truth is null ? null : Array.ConvertAll(k, length => truth(length)));
        var upwards = Span([.. values, .. known ?? []]);
        var label = options.X.Label != "" ? options.X.Label : bands.Harmonic.Partner is SphericalSpace ? "multipole l" : "k";
        return Lines(new(Array.ConvertAll(k, across.Fraction), 0, 1, label, across.Ticks()), values, band, known, options with
        {
            Scale = Scale.Log,
            Range = options.Range ?? (upwards.Low / 3, upwards.High * 3),
            ValueLabel = options.ValueLabel != "" ? options.ValueLabel : "power",
        });
    }

    private static Sheet Lines(Abscissa axis, double[] mean, Band? band, double[]? truth, PlotOptions options)
    {
        var range = ValueRange.For(options,
            [.. mean, .. band?.Upper ?? [], .. (options.Scale == Scale.Log ? null : band?.Lower) ?? [], .. truth ?? []]);
        double[] Heights(double[] values) => Array.ConvertAll(values, value => Math.Clamp(range.Fraction(value), -1, 2));
        return new(Width, Height, options.Title, plot =>
        {
            var blue = new Color(31, 100, 180);
            if (band is not null)
            {
                var (lower, upper) = (Heights(band.Lower), Heights(band.Upper));
                foreach (var run in Runs(mean.Length, index => !double.IsNaN(lower[index] + upper[index])))
                {
                    var fill = plot.Add.FillY(axis.Positions[run], lower[run], upper[run]);
                    (fill.FillColor, fill.LineWidth) = (blue.WithAlpha(0.25), 0);
                }
            }

            Line(plot, axis.Positions, Heights(mean), blue, truth is null ? "" : "estimate");
            if (truth is not null)
            {
                Line(plot, axis.Positions, Heights(truth), new(215, 95, 0), "truth");
                plot.Legend.Alignment = Alignment.UpperRight;
            }

            Sheet.Label(plot.Axes.Bottom, axis.Label, axis.Ticks);
            Sheet.Label(plot.Axes.Left, options.ValueLabel, range.Ticks());
            plot.Axes.SetLimits(axis.Low, axis.High, -0.04, 1.04);
        });
    }

    private static void Line(Plot plot, double[] positions, double[] heights, Color colour, string name)
    {
        if (positions.Length > 0)
        {
            var line = plot.Add.Scatter(positions, heights, colour);
            (line.LineWidth, line.MarkerSize, line.LegendText) = (1.5f, positions.Length < 20 ? 5 : 0, name);
        }
    }

    private static IEnumerable<System.Range> Runs(int length, Func<int, bool> holds)
    {
        for (var (start, end) = (0, 0); end <= length; end++)
        {
            if (end == length || !holds(end))
            {
                if (end > start)
                {
                    yield return start..end;
                }

                start = end + 1;
            }
        }
    }

    private sealed record Band(double[] Lower, double[] Upper);

    private sealed record Abscissa(
        double[] Positions, double Low, double High, string Label, IEnumerable<(double, string)> Ticks);
}
