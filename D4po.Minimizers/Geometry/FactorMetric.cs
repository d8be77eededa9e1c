namespace D4po.Minimizers;

/// <summary>
/// One factor G of the approximation 1 + G₁ ⊗ G₂ ⊗ … to a field's metric in white modes. G is diagonal, except among its
/// best-measured modes, where an uneven flux couples them strongly and a dense block is diagonalised.
/// </summary>
internal sealed class FactorMetric
{
    /// <summary>The diagonal of G by band.</summary>
    public required double[] BandGains { get; init; }

    /// <summary>
    /// The factor on the diagonal outside the block. There the bright cells set the fastest frequency and the faint ones the
    /// slowest, and this splits the difference.
    /// </summary>
    public double Unevenness { get; private init; } = 1;

    public required int[] DenseModes { get; init; }

    /// <summary>The block's eigenvalues.</summary>
    public required double[] BlockGains { get; init; }

    /// <summary>From the block's eigenvectors to its modes; null if it is diagonal.</summary>
    public DenseMatrix? Rotation { get; private init; }

    /// <summary>For members that are independent, each a band of its own.</summary>
    public static FactorMetric Diagonal(double[] gains) =>
        new() { BandGains = gains, BlockGains = gains, DenseModes = [.. Enumerable.Range(0, gains.Length)] };

    /// <summary>G = a H† c H a.</summary>
    /// <param name="amplitudes">a: each band's prior amplitude.</param>
    /// <param name="bandGains">
    /// The diagonal by band, with what the response lets through. The block leaves that out and so bounds the metric from above:
    /// with it, the block would lose track of where the field is faint.
    /// </param>
    /// <param name="information">c: the metric's weight of each cell.</param>
    /// <param name="threshold">Modes whose diagonal lies below it stay out of the block.</param>
    public static FactorMetric Create(
        SpectralFactor factor, LinearOperator synthesis, double[] amplitudes, double[] bandGains, Field information,
        double threshold, int mostModes)
    {
        var gains = factor.BandOfMode.Select(band => bandGains[band]).ToArray();
        int[] modes = [.. Enumerable.Range(0, gains.Length).Where(mode => gains[mode] > threshold)
            .OrderByDescending(mode => gains[mode]).Take(mostModes)];
        var (values, vectors) = modes.Length == 0
            ? ([], [])
            : SymmetricEigen.Decompose(Block(factor, synthesis, amplitudes, information, modes), modes.Length);
        var domain = new Unstructured(modes.Length);
        var size = modes.Length;
        var transposed = Field.From(domain * domain, entry => vectors[entry % size * size + entry / size]);
        return new()
        {
            BandGains = bandGains,
            Unevenness = information.Sum() > 0 ? information.Norm() * Math.Sqrt(information.Size) / information.Sum() : 1,
            DenseModes = modes,
            BlockGains = Array.ConvertAll(values, value => Math.Max(value, 0)),
            Rotation = modes.Length == 0 ? null : new DenseMatrix(domain, domain, transposed.Values),
        };
    }

    /// <summary>The diagonal of a H† c H a, by band, if c were even.</summary>
    public static double[] Diagonals(double[] amplitudes, Field information)
    {
        var perVolume = information.Sum() / information.Domain.Volume;
        return Array.ConvertAll(amplitudes, amplitude => amplitude * amplitude * perVolume);
    }

    private static double[] Block(
        SpectralFactor factor, LinearOperator synthesis, double[] amplitudes, Field information, int[] modes)
    {
        if (factor.Bands?.Harmonic.Partner is SphericalSpace sphere && synthesis == factor.Synthesis)
        {
            synthesis = sphere.SynthesisUpTo((int)Math.Sqrt(modes.Max()));
        }

        // Columns go through the transforms in batches, as many as fit the cache.
        var width = Math.Clamp((1 << 20) / information.Size, 1, 16);
        var batch = new Unstructured(width);
        var transform = synthesis.On(batch * synthesis.Domain, 1);
        var product = transform.Adjoint * new DiagonalOperator(information).On(transform.Target, 1) * transform;
        var block = new double[modes.Length * modes.Length];
        double Amplitude(int index) => amplitudes[factor.BandOfMode[modes[index]]];

        Workers.For((modes.Length + width - 1) / width, group =>
        {
            using var workspace = new Workspace();
            var units = workspace.Borrow(product.Domain).Fill(0);
            var rows = Enumerable.Range(group * width, Math.Min(width, modes.Length - group * width)).ToList();
            rows.ForEach(row => units[row % width * synthesis.Domain.Size + modes[row]] = Amplitude(row));
            var columns = product.Apply(units, workspace.Borrow(product.Domain));
            foreach (var row in rows)
            {
                for (var column = 0; column <= row; column++)
                {
                    block[row * modes.Length + column] = block[column * modes.Length + row] =
                        Amplitude(column) * columns[row % width * synthesis.Domain.Size + modes[column]];
                }
            }
        });
        return block;
    }
}
