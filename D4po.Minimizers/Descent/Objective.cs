namespace D4po.Minimizers;

/// <summary>The energy under minimisation, with the tally of the work spent on it.</summary>
internal sealed class Objective(Energy energy)
{
    public Domain Domain => energy.Domain;

    public int Evaluations { get; private set; }

    public int GradientEvaluations { get; set; }

    public int MetricProducts { get; set; }

    /// <summary>Evaluates the energy at the position that <paramref name="place"/> writes into the field it is given.</summary>
    public Iterate At(Func<Field, Field> place)
    {
        Evaluations++;
        var memory = new Workspace();
        return new(this, memory, energy.At(place(memory.Borrow(Domain))));
    }
}

/// <summary>A point on the way down. It owns the memory of its position and derivatives.</summary>
internal sealed class Iterate(Objective objective, Workspace memory, EnergyState state) : IDisposable
{
    private double? gradientNorm;

    public EnergyState State => state;

    public Field Position => state.Position;

    public double Value => state.Value;

    /// <summary>Differences of the energy below this may be rounding error.</summary>
    public double Noise => 1e-12 * Math.Abs(Value);

    public double GradientNorm => gradientNorm ??= Gradient.Norm();

    public Field Gradient
    {
        get
        {
            objective.GradientEvaluations += field is null ? 1 : 0;
            return field ??= state.Gradient;
        }
    }

    public void Dispose()
    {
        state.Dispose();
        memory.Dispose();
    }
}
