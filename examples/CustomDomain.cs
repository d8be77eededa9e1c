using D4po.Inference;
using D4po.Model;
using Nifty;
using Nifty.Operators;

namespace Examples;

/// <summary>Finds the smooth glow and the hot spots along a network of pipes, a geometry new to the library.</summary>
internal static class CustomDomain
{
    public static void Run()
    {
        // Eight pipes of 20 nodes, each of which branches off an earlier node.
        var random = new RandomSource(seed: 1);
        var edges = Enumerable.Range(1, 159).Select(node => (node, node % 20 == 0 ? random.NextIndex(node) : node - 1));
        var graph = new Graph(160, [.. edges]);

        var glow = new ProductCovariance(graph, k => 10 / Math.Pow(1 + 2500 * k * k, 2)).Sample(random).Exp();
        var spots = new Field(graph) { [33] = 20, [110] = 12 };
        var response = 40 * (LinearOperator.Identity(graph) - 0.15 * graph.Laplacian);
        var counts = random.Poisson(response * (glow + spots));

        var pipes = new Axis("pipes", graph);
        Component[] components = [new CorrelatedComponent("glow", pipes), new PointSourceComponent("spots", "pipes", pipes)];
        var model = new PhotonModel(components, new Observation("probe", counts).Seeing(response, components));
        var result = Reconstruction.Run(model);

        var error = (result["glow"].Mean - glow).Norm();
        var found = result.Sources.Where(source => source.Probability > 0.9).Select(source => source.Cells[0].Cell);
        Expect.That("converged", result.Diagnostics.Converged);
        Expect.That("finds both hot spots, and no other", found.SequenceEqual([33, 110]));
        Expect.Between("relative error of the glow", error / glow.Norm(), 0, 0.1);
        Expect.Between("error bars over error", result["glow"].StandardDeviation.Norm() / error, 0.6, 1.6);
    }

    /// <summary>A connected graph. Its waves are its Laplacian's eigenvectors, with the eigenvalues (2πk)².</summary>
    private sealed class Graph : Space
    {
        private readonly ILookup<int, int> neighbours;
        private readonly (double[] Values, double[] Vectors) eigen;

        public Graph(int nodes, (int A, int B)[] edges) : base(nodes)
        {
            var links = edges.Concat(edges.Select(edge => (A: edge.B, B: edge.A))).ToArray();
            neighbours = links.ToLookup(link => link.A, link => link.B);
            var entries = links.SelectMany(link => new[] { (link.A, link.A, 1.0), (link.A, link.B, -1.0) });
            Laplacian = new SparseMatrix(this, this, entries);
            eigen = SymmetricEigen.Decompose([.. Laplacian.ToDense().Cast<double>()], nodes);
        }

        public LinearOperator Laplacian { get; }

        public override IEnumerable<int> Neighbours(int index) => neighbours[index];

        // The constant mode must have the length 0 exactly, which rounding denies its eigenvalue.
        protected override HarmonicSpace CreateHarmonic() =>
            new(this, eigen.Values.Select((value, mode) => mode == 0 ? 0 : Math.Sqrt(value) / Math.Tau));

        protected override LinearOperator CreateSynthesis() => new DenseMatrix(this, Harmonic, eigen.Vectors).Adjoint;
    }
}
