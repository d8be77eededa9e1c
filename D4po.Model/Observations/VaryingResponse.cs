namespace D4po.Model;

/// <summary>A response that is given as a formula in the flux and in inputs of its own, such as a PSF's width.</summary>
internal sealed record VaryingResponse
{
    /// <summary>No user's input has this name.</summary>
    private const string FluxName = " flux";

    private readonly Operator formula;

    public VaryingResponse(Func<Operator, Operator> response, Domain flux)
    {
        (Response, formula) = (response, response(Operator.Variable(FluxName, flux)));
        if (formula.Domain is not NamedDomain read || !read.Names.Contains(FluxName))
        {
            throw new ArgumentException(
                "A response must read the flux that it is given, and only named inputs.", nameof(response));
        }

        Setting = LatentPosterior.WithStarts(new Field(read.Subset(read.Names.Except([FluxName]))), formula.Find<Parameter>());
        Setting = formula.Find<GaussianField>().Aggregate(Setting, (all, gaussian) => all.TakeParts(gaussian.SpectrumStart));
        var probe = new RandomSource(0).Uniform(flux);
        var linear = Linearized() * probe;
        IsLinear = (Apply(probe) - linear).Norm() <= 1e-9 * linear.Norm();
    }

    public Func<Operator, Operator> Response { get; }

    /// <summary>The values of its own inputs.</summary>
    public Field Setting { get; init; }

    /// <summary>Whether those are held at <see cref="Setting"/>.</summary>
    public bool IsHeld { get; init; }

    public bool IsLinear { get; }

    /// <summary>From the flux and its own inputs to the counts.</summary>
    public Operator Formula => formula;

    public Operator Of(Operator flux) => IsHeld ? Response(flux).Holding(Setting) : Response(flux);

    public Field Apply(Field flux) => formula.Apply(Input(flux));

    /// <summary>The response to faint fluxes; to all, if it is linear.</summary>
    public LinearOperator Linearized()
    {
        var (inputs, flux) = ((NamedDomain)formula.Domain, ((NamedDomain)formula.Domain)[FluxName]);
        return formula.Linearize(Input(new Field(flux))).Jacobian
            * (Operator.Variable(FluxName, flux) * LinearOperator.Select(inputs, FluxName)).Adjoint;
    }

    private Field Input(Field flux)
    {
        var input = new Field(formula.Domain).TakeParts(Setting);
        flux.CopyTo(input[FluxName]);
        return input;
    }
}
