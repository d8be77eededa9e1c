using Nifty.Transforms;

namespace Nifty;

/// <summary>
/// The plan of a sphere's harmonic synthesis and its adjoint. It is immutable, so any number of threads may use it.
/// </summary>
internal abstract unsafe class SphericalTransform
{
    /// <summary>Maps share the Legendre functions as long as their amplitudes together have no more values than this.</summary>
    private const int LargestBatch = 1 << 22;

    public static SphericalTransform For(SphericalSpace sphere, int lMax) => Pack.Widest(new Maker(sphere, lMax));

    /// <summary>From <paramref name="modes"/> to <paramref name="maps"/>, or back for the adjoint.</summary>
    public abstract void Run(Field modes, Field maps, Batch batch, bool adjoint);

    internal sealed class Maker(SphericalSpace sphere, int lMax) : IPackUser<SphericalTransform>
    {
        public SphericalTransform Use<T>() where T : unmanaged, IPack<T> => new Plan<T>(sphere, lMax);
    }

    private sealed class Plan<T> : SphericalTransform where T : unmanaged, IPack<T>
    {
        private readonly SphericalSpace sphere;
        private readonly int lMax;
        private readonly AmplitudeLayout layout;
        private readonly LegendreSums<T> legendre;
        private readonly RingGroup<T>[] groups;

        public Plan(SphericalSpace sphere, int lMax)
        {
            var pairs = RingPair.Of(sphere);
            (this.sphere, this.lMax, layout) = (sphere, lMax, AmplitudeLayout.For(pairs.Length, lMax));
            legendre = new(lMax, pairs, layout);
            var chunks = pairs.Chunk(T.Width).ToArray();
            groups = new RingGroup<T>[chunks.Length];
            Workers.For(groups.Length, group =>
                groups[group] = new(chunks[group], legendre.HighestOrder(group * T.Width), layout));
        }

        public override void Run(Field modes, Field maps, Batch batch, bool adjoint)
        {
            var lines = batch.Outer * batch.Inner;
            var together = (int)Math.Max(Math.Min(LargestBatch / layout.Map, Math.Min(lines, 64)), 1);
            using var amplitudes = new Scratch(together * layout.Map);
            fixed (double* coefficients = modes.Values, pixels = maps.Values)
            {
                for (var first = 0; first < lines; first += together)
                {
                    var modeLines = new SphereLines((nint)coefficients, (lMax + 1) * (lMax + 1), batch.Inner, first,
                        Math.Min(together, lines - first));
                    var mapLines = modeLines with { Array = (nint)pixels, Length = sphere.Size };
                    if (adjoint)
                    {
                        SumOverOrders(mapLines, amplitudes.Start, adjoint);
                    }

                    SumOverDegrees(modeLines, amplitudes.Start, adjoint);
                    if (!adjoint)
                    {
                        SumOverOrders(mapLines, amplitudes.Start, adjoint);
                    }
                }
            }
        }

        private void SumOverDegrees(SphereLines modes, double* amplitudes, bool adjoint)
        {
            const int block = LegendreSums<T>.OrdersPerBlock;
            Workers.For(lMax / block + 1, task => legendre.Run(task * block, modes, amplitudes, adjoint));
        }

        private void SumOverOrders(SphereLines maps, double* amplitudes, bool adjoint) =>
            Workers.For(groups.Length * maps.Count, task =>
            {
                var (group, map) = Math.DivRem(task, maps.Count);
                var own = amplitudes + map * layout.Map + group * T.Width;
                if (adjoint)
                {
                    groups[group].Adjoint(own, maps[map], maps.Stride);
                }
                else
                {
                    groups[group].Synthesize(own, maps[map], maps.Stride);
                }
            });
    }
}
