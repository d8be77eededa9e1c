using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;

namespace D4po.Inference;

/// <summary>
/// A cheap approximation to the whole posterior covariance, block by block, about a reference. It preconditions the solvers and
/// is the mass of the samplers. It asks nothing of a domain but its harmonic basis.
/// </summary>
internal sealed class PosteriorGeometry
{
    /// <summary>The size of the dense blocks in a geometry that serves many steps.</summary>
    public const int FineModes = 256;

    /// <summary>
    /// Spectra are coupled to the fields, which the blocks leave out; extra mass keeps that from setting the step.
    /// </summary>
    private const double SpectrumMass = 2;

    private const int CustomProbes = 16;

    private readonly Posterior posterior;
    private readonly Field reference;
    private readonly Dictionary<string, FieldGeometry> fields = [];
    private readonly List<(string, LinearOperator)> customRoots = [];
    private readonly List<(SourceLayer Layer, SourceScan Scan, BandTable Table, FactorMetric[] Factors)> sources = [];
    private readonly Lazy<Dictionary<string, Matrix<double>>> priorCurvatures;
    private readonly Lazy<(RecentredField Part, LinearOperator Root)[]> fieldSpectra;

    /// <param name="estimate">Gives the reference spectra.</param>
    /// <param name="snapshot">The reference fluxes.</param>
    /// <param name="mostModes">The size of the dense blocks, which trades the time to build for the number of steps.</param>
    /// <param name="highFlux">
    /// A flux that a log-normal layer reaches now and then. Curvature grows with its
    /// square, so where a field is faint and uncertain,
    /// a mass made for the mean would be too light.
    /// </param>
    public PosteriorGeometry(
        Workbench bench, LatentState estimate, Snapshot snapshot, int mostModes, Func<Layer, Field>? highFlux = null)
    {
        (posterior, reference) = estimate;
        foreach (var layer in posterior.Layers.OfType<LogNormalLayer>())
        {
            var complete = (LogNormalLayer)bench.First.Layers.Single(first => first.Name == layer.Name);
            foreach (var (term, whole) in layer.Terms.Zip(complete.Terms))
            {
                var transfer = ResponseTransfer.Measure(snapshot, complete, whole, new RandomSource(0));
                fields[term.Field.Name] = OfTerm(
                    layer, term, snapshot, highFlux?.Invoke(layer) ?? snapshot.Fluxes[layer.Name], transfer, mostModes);
            }
        }

        foreach (var layer in posterior.SourceLayers)
        {
            var scan = bench.Scan(layer, snapshot);
            var brightest = Information(layer, scan, reference).Append(100).Max();
            sources.Add((layer, scan, new BandTable(layer.Variation),
                FieldGeometry.ProfileFactors(layer, reference[layer.Variation.SpectraName], 3 * brightest)));
        }

        AddCustomRoots();
        priorCurvatures = new(() => posterior.Fields.Where(gaussian => gaussian.Hyperprior is not null).ToDictionary(
            gaussian => gaussian.Name, gaussian => SpectrumUpdate.CurvatureOf(gaussian, reference[gaussian.SpectraName])));
        fieldSpectra = new(() => [.. fields.Values.Where(IsLearned).Select(Spectra)]);
    }

    /// <summary>The geometries of the fields that fill their axes.</summary>
    public IEnumerable<FieldGeometry> Fields => fields.Values;

    /// <summary>The noise of a source in each cell, at the reference.</summary>
    public SourceScan Scan(SourceLayer layer) => sources.Single(entry => entry.Layer.Name == layer.Name).Scan;

    /// <summary>The root for fields and source amplitudes, with the spectra held.</summary>
    /// <param name="only">The one layer that may move, if the others are held too.</param>
    public LinearOperator RootAtFixedSpectra(Field position, Layer? only = null)
    {
        var blocks = Blocks(fields.Values.Concat(Profiles(position))).Concat(Amplitudes(position));
        return Assemble(blocks.Where(block => only is null || ((NamedDomain)only.Flux.Domain).Names.Contains(block.Item1)));
    }

    /// <summary>
    /// Coordinates in which the spectra move freely, and the root in them. Both depend on the position only through the source
    /// amplitudes, so a sampler that holds those may take them anew at any time.
    /// </summary>
    public (Recentring Coordinates, LinearOperator Root) WithSpectra(Field position, bool moveAmplitudes)
    {
        var profiles = Profiles(position);
        (RecentredField Part, LinearOperator Root)[] spectra = [.. fieldSpectra.Value,
            .. profiles.Where(IsLearned).Select(Spectra)];
        var blocks = Blocks(fields.Values.Concat(profiles))
            .Concat(spectra.Select(entry => (entry.Part.Source.SpectraName, entry.Root)));
        return (new Recentring(posterior.Domain, [.. spectra.Select(entry => entry.Part)]),
            Assemble(moveAmplitudes ? blocks.Concat(Amplitudes(position)) : blocks));
    }

    private static bool IsLearned(FieldGeometry geometry) => geometry.Table.Source.Hyperprior is not null;

    private static double[] Information(SourceLayer layer, SourceScan scan, Field position) =>
        [.. layer.Cells.Zip(position[layer.AmplitudeName].ToArray(), (cell, a) => scan.Information(cell, Math.Exp(a)))];

    private FieldGeometry OfTerm(
        LogNormalLayer layer, LogFluxTerm term, Snapshot snapshot, Field flux, double[][] transfer, int mostModes)
    {
        var source = term.Field;
        var spectra = reference[source.SpectraName];
        var weighted = term.Weight is null ? flux : flux * term.Weight.Map(Math.Abs);
        var rowSums = snapshot.Weigh(layer.Name, weighted);
        Kernels.Apply(weighted, rowSums, rowSums, (x, y, result) =>
        {
            TensorPrimitives.Multiply(x, y, result);
            TensorPrimitives.Max(result, 0, result);
        });

        var isSmall = mostModes > 0 && DenseRoot.IsAffordable(source.Modes, posterior.Model);
        var information = term.Axes.Length == layer.Component.Axes.Count
            ? rowSums
            : new Broadcast(flux.Domain, term.Axes).Adjoint * rowSums;
        var geometry = FieldGeometry.Of(new BandTable(source), spectra, information, transfer, isSmall ? 0 : mostModes);
        if (!isSmall)
        {
            return geometry;
        }

        var toFlux = new DiagonalOperator(flux) * term.Spread(flux.Domain) * source.Synthesis * new DiagonalOperator(
            source.Amplitudes(spectra));
        return geometry with { Root = DenseRoot.Of(LinearOperator.Sandwich(toFlux, snapshot.Metric(layer.Name))) };
    }

    private FieldGeometry[] Profiles(Field position) =>
        [.. sources.Select(entry =>
            FieldGeometry.OfProfiles(entry.Table, Information(entry.Layer, entry.Scan, position), entry.Factors))];

    private IEnumerable<(string, LinearOperator)> Blocks(IEnumerable<FieldGeometry> geometries) =>
        geometries.Select(geometry => (geometry.Table.Source.Name, geometry.Root)).Concat(customRoots);

    private IEnumerable<(string, LinearOperator)> Amplitudes(Field position) => sources.Select(entry =>
    {
        var information = Field.Wrap(entry.Layer.Slots, Information(entry.Layer, entry.Scan, position));
        return (entry.Layer.AmplitudeName,
            (LinearOperator)new DiagonalOperator(1 / (information + entry.Layer.AmplitudeCurvature(position)).Sqrt()));
    });

    private (RecentredField Part, LinearOperator Root) Spectra(FieldGeometry geometry)
    {
        var source = geometry.Table.Source;
        var part = new RecentredField(geometry, reference[source.SpectraName]);
        var curvature = priorCurvatures.Value[source.Name] + SpectrumMass * part.Curvature;
        var root = curvature.Cholesky().Factor.Inverse().Transpose();
        return (part, new DenseMatrix(source.Spectra, source.Spectra, root.ToRowMajorArray()));
    }

    /// <summary>The block-diagonal root. Inputs without a block get one with no columns, which holds them still.</summary>
    private LinearOperator Assemble(IEnumerable<(string Name, LinearOperator Root)> blocks)
    {
        var known = blocks.ToDictionary(block => block.Name, block => block.Root);
        return LinearOperator.BlockDiagonal(posterior.Domain.Names.Select(name =>
            (name, known.GetValueOrDefault(name) ?? new SparseMatrix(new Unstructured(0), posterior.Domain[name], []))));
    }

    /// <summary>
    /// Nothing is known of a custom component's structure, so its large inputs get the probed diagonal of the metric.
    /// </summary>
    private void AddCustomRoots()
    {
        if (posterior.CustomInputs.Size == 0)
        {
            return;
        }

        using var state = posterior.Likelihood.At(new Field(posterior.Likelihood.Domain).TakeParts(reference));
        var (random, diagonal) = (new RandomSource(0), Field.Constant(posterior.CustomInputs, 1));
        for (var probe = 0; probe < CustomProbes; probe++)
        {
            var noise = new Field(posterior.CustomInputs).TakeParts(state.Metric.Sample(random));
            Kernels.AddScaled(diagonal, 1.0 / CustomProbes, noise * noise, diagonal);
        }

        foreach (var name in posterior.CustomInputs.Names)
        {
            var domain = posterior.CustomInputs[name];
            var embed =
                (Operator.Variable(name, domain) * LinearOperator.Select((NamedDomain)state.Position.Domain, name)).Adjoint;
            customRoots.Add((name, domain.Size <= CustomProbes || DenseRoot.IsAffordable(domain, posterior.Model)
                ? DenseRoot.Of(LinearOperator.Sandwich(embed, state.Metric))
                : new DiagonalOperator(1 / diagonal[name].Sqrt())));
        }
    }
}
