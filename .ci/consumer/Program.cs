using D4po.Inference;
using D4po.IO;
using Nifty;
using Nifty.Operators;
using Nifty.Plots;

var random = new RandomSource(seed: 1);
var grid = RegularGrid.Periodic([256], step: 1.0 / 256);
var prior = new DiagonalOperator(new Field(grid.Harmonic, grid.Harmonic.ModeLengths).Map(k => 50 / Math.Pow(16 + k * k, 2)));
var (response, noise) = (grid.Synthesis, new ScalingOperator(grid, 0.25));
var truth = response * prior.Sample(random);
var data = truth + noise.Sample(random);
var curvature = response.Adjoint * noise.Inverse * response + prior.Inverse;
var mean = response * curvature.Solve(response.Adjoint * noise.Inverse * data).Value;
var gain = (data - truth).Norm() / (mean - truth).Norm();
Figure.Curve(mean, truth: truth).Save("wiener.png");
Console.WriteLine($"The Wiener filter divides the error by {gain:F1}.");

var counts = random.Poisson(20 * truth.Exp());
ArrayFile.WriteFits("counts.fits", new NumericArray([counts.Size], counts.ToArray()));
var analysis = Analysis.FromFiles("counts.fits");
var result = Reconstruction.Run(analysis.Model);
analysis.WriteResult(result, "result.fits");
var expected = result.Expected.Values.Single();
var fitGain = (counts - 20 * truth.Exp()).Norm() / (expected.As(grid) - 20 * truth.Exp()).Norm();
Figure.Of(result["diffuse"].Mean).Save("diffuse.png");
Console.WriteLine($"D4PO divides the error by {fitGain:F1}.");

return gain > 2 && fitGain > 1.2 ? 0 : 1;
