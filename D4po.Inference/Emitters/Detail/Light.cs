using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace D4po.Inference;

/// <summary>
/// What a scene's emitters bring to the photons, as a function of their profiles. The part that their imprints leave out, the
/// wings of the PSF, is held as it was when the light was taken.
/// </summary>
internal sealed class Light
{
    private readonly PhotonList photons;
    private readonly Beams[] beams;
    /// <summary>For each observation, the wings; null if the imprints leave nothing out.</summary>
    private readonly Field[]? wings;

    /// <summary>The light with its wings worked out anew.</summary>
    public Light(ImprintedEmitters scene, Field profiles)
    {
        photons = scene.Sky.Photons;
        beams = [.. photons.Readouts!.Select((readout, index) => new Beams(
            profiles.Domain, readout.Sky.Target, photons.FirstOf(index), hasTotal: index == 0))];
        wings = scene.Sky.Detail is ZonedImage ? Array.ConvertAll(beams, own => new Field(own.Target)) : null;
        Renew(scene, profiles);
    }

    /// <summary>Takes the light of the scene as it is now, with its wings worked out anew.</summary>
    public void Renew(ImprintedEmitters scene, Field profiles)
    {
        using var workspace = new Workspace();
        var (whole, total) = (scene.Sky.Detail as ZonedImage)?.Whole(scene, profiles, workspace) ?? default;
        Take(scene, profiles, total, (first, rest) => whole.Values.Slice(first, rest.Length).CopyTo(rest));
    }

    /// <summary>Takes the light of a scene that has moved on since, with the same wings.</summary>
    /// <param name="smooth">What the scene expects apart from its emitters.</param>
    public void Follow(ImprintedEmitters scene, Field profiles, Rates smooth) => Take(
        scene, profiles, scene.ExpectedTotal - smooth.Total, (first, rest) => TensorPrimitives.Subtract(
            scene.Expected.AsSpan(first, rest.Length), smooth.AtPhotons.AsSpan(first, rest.Length), rest));

    /// <summary>Adds the light to the expected counts of the photon list, and returns its total.</summary>
    public double AddTo(double[] expected, Field profiles)
    {
        var total = 0.0;
        foreach (var (index, own) in beams.Index())
        {
            using var workspace = new Workspace();
            var counts = workspace.Borrow(own.Target);
            _ = wings?[index].CopyTo(counts) ?? counts.Fill(0);
            own.Add(1, profiles, counts);
            var part = expected.AsSpan(photons.FirstOf(index), counts.Size - 1);
            TensorPrimitives.Add(part, counts.Values[..^1], part);
            total += counts[counts.Size - 1];
        }

        return total;
    }

    /// <summary>The likelihood of a posterior's fields and of the profiles. It holds until the light is taken again.</summary>
    public Energy Likelihood(LatentPosterior posterior, LatentEmitters emitters) => posterior.Model.Observations
        .Select((observation, index) =>
        {
            var (readout, scaled) = (photons.Readouts![index], observation.ScaledBackground());
            var sky = posterior.Parts.Where(part => part is not LatentEmitters && observation.Responses.ContainsKey(part.Name))
                .GroupBy(part => observation.Responses[part.Name], part => part.Flux)
                .Select(seen => seen.Key.Of(seen.Aggregate((a, b) => a + b))).Aggregate((a, b) => a + b);
            var rates = readout.Sky.Of(sky) + beams[index].Of(emitters.Profiles);
            rates = wings is null ? rates : rates + wings[index];
            return readout.Likelihood.Of(
                readout.Known is null ? rates
                : scaled is null ? rates + readout.Known * observation.KnownBackground!
                : rates + readout.Known.Of(scaled));
        })
        .Aggregate((a, b) => a + b);

    /// <param name="total">All that the emitters bring to the observed bins.</param>
    /// <param name="writeWhole">Writes all that they bring to a run of the photon list, from a first place on.</param>
    private void Take(ImprintedEmitters scene, Field profiles, double total, Action<int, Span<double>> writeWhole)
    {
        foreach (var (index, own) in beams.Index())
        {
            own.Take(scene);
            if (wings?[index] is { } rest)
            {
                writeWhole(photons.FirstOf(index), rest.Values[..^1]);
                rest[rest.Size - 1] = index == 0 ? total : 0;
                own.Add(-1, profiles, rest);
                TensorPrimitives.Max(rest.Values, 0, rest.Values);
            }
        }
    }

    /// <summary>From the table of profiles to one observation's photons, and for the first also to the total of all.</summary>
    private sealed class Beams(Domain table, Domain rates, int firstPhoton, bool hasTotal) : LinearOperator(table, rates)
    {
        private readonly List<(int Row, int Column, float Weight)> entries = [];

        public void Take(ImprintedEmitters scene)
        {
            var (bins, photons) = (scene.Sky.Cube.Bins, Target.Size - 1);
            entries.Clear();
            entries.EnsureCapacity(scene.Imprints.Sum(imprint => imprint.Taps.Length + bins) / scene.Sky.Viewers.Count);
            foreach (var (emitter, imprint) in scene.Emitters.Zip(scene.Imprints))
            {
                foreach (var tap in imprint.Taps)
                {
                    if ((uint)(tap.Photon - firstPhoton) < photons)
                    {
                        entries.Add(
                            (tap.Photon - firstPhoton, emitter.Slot * bins + tap.Bin, (float)(emitter.Amplitude * tap.Weight)));
                    }
                }

                for (var bin = 0; hasTotal && bin < bins; bin++)
                {
                    entries.Add((photons, emitter.Slot * bins + bin, (float)(emitter.Amplitude * imprint.Totals[bin])));
                }
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Add(double factor, Field profiles, Field rates, bool adjoint = false)
        {
            var from = (adjoint ? rates : profiles).Values;
            var to = (adjoint ? profiles : rates).Values;
            foreach (var (row, column, weight) in CollectionsMarshal.AsSpan(entries))
            {
                to[adjoint ? column : row] += factor * weight * from[adjoint ? row : column];
            }
        }

        protected override void AddTo(Field input, Field total, bool adjoint) =>
            Add(1, adjoint ? total : input, adjoint ? input : total, adjoint);

        protected override void Forward(Field input, Field output) => AddTo(input, output.Fill(0), adjoint: false);

        protected override void Backward(Field input, Field output) => AddTo(input, output.Fill(0), adjoint: true);
    }
}
