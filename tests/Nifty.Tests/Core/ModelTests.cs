using static Nifty.Pointwise;
using static Nifty.Tests.Reference;

namespace Nifty.Tests.Core;

public class ModelTests
{
    private static readonly Domain Line = new Unstructured(5);
    private static readonly LinearOperator A = Operator.Variable("a", Line),
        B = Operator.Variable("b", Line), C = Operator.Variable("c", Line);
    private static readonly LinearOperator Mixing =
        new DenseMatrix(Line, Line, new RandomSource(1).Uniform(new Unstructured(25)).Values);
    private static readonly Field At = new RandomSource(2).Normal((A + B + C).Domain);
    private static readonly Field Counts = new(Line, [0, 3, 1, 7, 2]);

    private static Operator Sky => Mixing * (Exp(A + C) + Sigmoid(B).Times(Exp(A))) + 0.5;

    private static Energy Posterior =>
        0.5 * Likelihoods.Poisson(Counts).Of(Sky) + new StandardNormal(B.Domain) + new StandardNormal((A + C).Domain);

    [Test]
    public void Pointwise_functions_have_their_values_and_slopes()
    {
        (Func<Operator, Operator> Op, Func<double, double> Plain)[] functions =
        [
            (Exp, Math.Exp), (Log, Math.Log), (Sqrt, Math.Sqrt), (Sin, Math.Sin), (Cos, Math.Cos), (Tanh, Math.Tanh),
            (Reciprocal, x => 1 / x),
            (x => Pow(x, 2.5), x => Math.Pow(x, 2.5)), (Sigmoid, x => 1 / (1 + Math.Exp(-x))),
            (Softplus, x => Math.Log(1 + Math.Exp(x))),
        ];
        var at = 3 * new RandomSource(1).Uniform(new Unstructured(1500));
        foreach (var (create, plain) in functions)
        {
            var op = create(LinearOperator.Identity(at.Domain));
            AssertClose(op.Apply(at), at.Map(plain));
            Checks.Jacobian(op, at);
        }
    }

    [Test]
    public void Softplus_stays_positive_and_finite_far_out() => Assert.That(
        Softplus(LinearOperator.Identity(Line)).Apply(new(Line, [-100, -40, 0, 40, 1000])).ToArray(),
        Is.EqualTo(new[] { Math.Exp(-100), Math.Exp(-40), Math.Log(2), 40, 1000 }).Within(1e-12).Percent);

    [Test]
    public void Random_models_have_the_right_value_and_Jacobian()
    {
        for (var seed = 0; seed < 300; seed++)
        {
            var (op, value) = Grow(new RandomSource(seed), depth: 4);
            var at = new Field(op.Domain).TakeParts(At);
            AssertClose(op.Apply(at) + 9, value + 9);
            Checks.Jacobian(op + Sin(A), new Field((op + A).Domain).TakeParts(At));
        }
    }

    [Test]
    public void A_stack_names_its_outputs()
    {
        var stack = Operator.Stack(("sky", Sky), ("b", B), ("fixed", Operator.Constant(Counts)));
        AssertClose(stack.Apply(At), Field.Join(("sky", Sky.Apply(At)), ("b", At["b"]), ("fixed", Counts)));
        Checks.Jacobian(stack, At);
    }

    [Test]
    public void A_constant_joins_an_unnamed_input()
    {
        var op = Operator.Constant(Counts).Times(Exp(Mixing)) + Operator.Constant(Counts);
        AssertClose(op.Apply(At["a"]), Counts * (Mixing * At["a"]).Exp() + Counts);
        Checks.Jacobian(op, At["a"]);
    }

    [Test]
    public void Energies_add_scale_and_compose()
    {
        var (sky, jacobian) = Sky.Linearize(At);
        using var state = Posterior.At(At);
        Assert.That(state.Value, Is.EqualTo(Likelihoods.Poisson(Counts).At(sky).Value / 2 + At.Dot(At) / 2).Within(1e-12));
        AssertClose(state.Metric.Matrix(),
            jacobian.Matrix().Transpose() * new DiagonalOperator(0.5 / sky).Matrix() * jacobian.Matrix() + Eye(15));
        Checks.Gradient(Posterior, At);
        Checks.Metric(Posterior, At);
        Checks.Jacobian(Posterior.FlatCoordinates, At);
        AssertSamplesHave(state.Metric, state.Metric.Matrix());
    }

    [TestCase("b")]
    [TestCase("a", "c")]
    [TestCase("a", "b", "c")]
    public void Held_inputs_keep_their_values(params string[] names)
    {
        var values = LinearOperator.Select((NamedDomain)At.Domain, names) * At;
        var held = Posterior.Holding(values);
        var free = new Field(held.Domain).TakeParts(At);
        Assert.That((free.Size, held.At(free).Value), Is.EqualTo((15 - values.Size, Posterior.At(At).Value)));
        AssertClose(held.At(free).Gradient, new Field(held.Domain).TakeParts(Posterior.At(At).Gradient));
        AssertClose(Sky.Holding(values).Apply(free), Sky.Apply(At));
        Checks.Metric(held, free);
    }

    [Test]
    public void The_Hessian_is_the_second_derivative([Values(1, 1e9)] double scale)
    {
        var expected = scale * (Counts + 0.7);
        var hessian = Likelihoods.Poisson(scale * Counts).At(expected).Hessian;
        AssertClose(hessian * At["a"], scale * Counts / expected / expected * At["a"], 1e-7);
        Assert.That((hessian * new Field(Line)).Norm(), Is.Zero);
    }

    [Test]
    public void A_disposed_state_refuses_its_recycled_memory()
    {
        var state = Posterior.At(At);
        state.Dispose();
        Assert.Throws<ObjectDisposedException>(() => _ = state.Gradient);
        Assert.Throws<ObjectDisposedException>(() => _ = state.Metric);
    }

    [Test]
    public void Large_states_do_not_disturb_each_other()
    {
        var (random, line) = (new RandomSource(1), new Unstructured(20_000));
        var (a, b, c) = (Operator.Variable("a", line), Operator.Variable("b", line), Operator.Variable("c", line));
        var energy = Likelihoods.Poisson(random.Poisson(Field.Constant(line, 2))).Of(Exp(a + c).Times(Sigmoid(b)))
            + new StandardNormal(b.Domain);
        var at = random.Normal(energy.Domain);
        using var kept = energy.At(at);
        AssertSameBitsOnAnyThreads(() =>
        {
            using var other = energy.At(2 * at);
            return other.Metric * other.Gradient;
        });
        AssertClose(kept.Metric * kept.Gradient, energy.At(at).Metric * energy.At(at).Gradient, 0);
    }

    [Test]
    public void A_profile_counts_every_call()
    {
        var sum = Mixing + new DiagonalOperator(Counts) + Mixing.Adjoint;
        var profile = OperatorProfile.Start();
        using (profile)
        {
            _ = Likelihoods.Poisson(Counts).Of(sum).At(Counts).Gradient;
            Assert.Throws<InvalidOperationException>(() => OperatorProfile.Start());
        }

        sum.Apply(Counts);
        Assert.That(profile.Entries.Select(entry => $"{entry.Calls} {entry.Name}"), Is.EquivalentTo(
            ["4 DenseMatrix [5]", "2 DiagonalOperator [5]", "1 PoissonEnergy [5]", "1 PoissonEnergy gradient [5]"]));
        Assert.That(profile.Entries.Select(entry => entry.Time), Is.Ordered.Descending);
    }

    private static (Operator Op, Field Value) Grow(RandomSource random, int depth)
    {
        if (depth == 0)
        {
            var name = $"{(char)('a' + random.NextIndex(4))}";
            return name == "d" ? (Operator.Constant(Counts), Counts) : (Operator.Variable(name, Line), At[name]);
        }

        var ((f, x), (g, y)) = (Grow(random, depth - 1), Grow(random, random.NextIndex(depth)));
        return random.NextIndex(7) switch
        {
            0 => (f + g, x + y),
            1 => (f - g, x - y),
            2 => (f.Times(g), x * y),
            3 => (Mixing * f, Mixing * x),
            4 => (Sin(f), x.Map(Math.Sin)),
            5 => (y * f - Counts, y * x - Counts),
            _ => (-0.3 * f + 1, -0.3 * x + 1),
        };
    }
}
