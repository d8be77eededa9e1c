using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nifty.Transforms;

/// <summary>Builds every transform, one line at a time, from the Fourier transform of a contiguous line.</summary>
internal abstract unsafe class LineByLineEngine : Engine
{
    private static readonly PlanCache<Complex[]> Shifts =
        new(n => [.. Enumerable.Range(0, n / 2 + 1).Select(k => Math.Sqrt(2) * Lengths.Root(k, 4L * n))]);

    public sealed override void Run(AxisTransform axis, double* from, double* to, double scale)
    {
        var (kind, outer, n, inner) = axis;
        var inputParts = kind.IsComplex || kind == TransformKind.RealBackward ? 2 : 1;
        var outputParts = kind.IsComplex || kind == TransformKind.RealForward ? 2 : 1;
        var source = new LineArray(from, axis.InputLine / inputParts, inner, inputParts - 1);
        var target = new LineArray(to, axis.OutputLine / outputParts, inner, outputParts - 1);
        ForEachSlice(outer * inner, line =>
        {
            double* input = from + source.OffsetOf(line), output = to + target.OffsetOf(line);
            if (inner == 1)
            {
                RunLine(kind, n, input, output, scale);
                return;
            }

            using Scratch before = new(axis.InputLine), after = new(axis.OutputLine);
            Copy(input, source.CellStride, before.Start, inputParts, source.Cells, inputParts);
            RunLine(kind, n, before.Start, after.Start, scale);
            Copy(after.Start, outputParts, output, target.CellStride, target.Cells, outputParts);
        });
    }

    /// <summary>The two lines may be the same.</summary>
    protected abstract void Fourier(int n, Complex* from, Complex* to, bool backward, double scale);

    protected virtual void RealForward(int n, double* from, Complex* to, double scale)
    {
        using var scratch = new Scratch(2L * n);
        var line = (Complex*)scratch.Start;
        for (var j = 0; j < n; j++)
        {
            line[j] = from[j];
        }

        Fourier(n, line, line, backward: false, scale);
        new Span<Complex>(line, n / 2 + 1).CopyTo(new(to, n / 2 + 1));
    }

    protected virtual void RealBackward(int n, Complex* from, double* to, double scale)
    {
        using var scratch = new Scratch(2L * n);
        var line = (Complex*)scratch.Start;
        for (var k = 0; k < n; k++)
        {
            line[k] = 2L * k % n == 0 ? from[k].Real : k <= n / 2 ? from[k] : Complex.Conjugate(from[n - k]);
        }

        Fourier(n, line, line, backward: true, scale);
        Copy((double*)line, 2, to, 1, n, 1);
    }

    [MethodImpl(Pack.Hot)]
    private static void Copy(double* from, nint fromStride, double* to, nint toStride, int cells, int parts)
    {
        for (var cell = 0; cell < cells; cell++, from += fromStride, to += toStride)
        {
            (to[0], to[parts - 1]) = (from[0], from[parts - 1]);
        }
    }

    private void RunLine(TransformKind kind, int n, double* from, double* to, double scale)
    {
        switch (kind)
        {
            case TransformKind.RealForward: RealForward(n, from, (Complex*)to, scale); break;
            case TransformKind.RealBackward: RealBackward(n, (Complex*)from, to, scale); break;
            case TransformKind.Hartley: Hartley(n, from, to, scale); break;
            case TransformKind.CosineForward: CosineForward(n, from, to, scale); break;
            case TransformKind.CosineBackward: CosineBackward(n, from, to, scale); break;
            default: Fourier(n, (Complex*)from, (Complex*)to, kind.IsBackward, scale); break;
        }
    }

    [MethodImpl(Pack.Hot)]
    private void Hartley(int n, double* from, double* to, double scale)
    {
        using var scratch = new Scratch(n + 2L);
        var modes = (Complex*)scratch.Start;
        RealForward(n, from, modes, scale);
        to[0] = modes[0].Real;
        for (var k = 1; k <= n / 2; k++)
        {
            (to[k], to[n - k]) = (modes[k].Real - modes[k].Imaginary, modes[k].Real + modes[k].Imaginary);
        }
    }

    // With the even cells ascending and then the odd ones descending, cₖ − i cₙ₋ₖ = √2 exp(−πik/2n) Xₖ.
    [MethodImpl(Pack.Hot)]
    private void CosineForward(int n, double* from, double* to, double scale)
    {
        using Scratch sorted = new(n), spectrum = new(n + 2L);
        var modes = (Complex*)spectrum.Start;
        Copy(from, 2, sorted.Start, 1, (n + 1) / 2, 1);
        Copy(from + 1, 2, sorted.Start + n - 1, -1, n / 2, 1);
        RealForward(n, sorted.Start, modes, scale);
        var shift = Shifts[n];
        to[0] = modes[0].Real;
        for (var k = 1; k <= n / 2; k++)
        {
            var pair = shift[k] * modes[k];
            (to[k], to[n - k]) = (pair.Real, -pair.Imaginary);
        }
    }

    [MethodImpl(Pack.Hot)]
    private void CosineBackward(int n, double* from, double* to, double scale)
    {
        using Scratch sorted = new(n), spectrum = new(n + 2L);
        var modes = (Complex*)spectrum.Start;
        var shift = Shifts[n];
        modes[0] = from[0];
        for (var k = 1; k <= n / 2; k++)
        {
            modes[k] = Complex.Conjugate(shift[k] * new Complex(from[k] / 2, from[n - k] / 2));
        }

        RealBackward(n, modes, sorted.Start, scale);
        Copy(sorted.Start, 1, to, 2, (n + 1) / 2, 1);
        Copy(sorted.Start + n - 1, -1, to + 1, 2, n / 2, 1);
    }
}
