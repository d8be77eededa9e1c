using System.Runtime.InteropServices;

namespace Nifty.Tests;

/// <summary>Asks healpy, with arrays passed through files.</summary>
internal static class Healpy
{
    /// <summary>
    /// Runs a script that reads the array <c>given</c> and calls <c>answer</c> with arrays; returns those in order.
    /// </summary>
    public static Queue<double[]> Ask(string script, params double[] given)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllBytes(folder["given"], MemoryMarshal.AsBytes(given.AsSpan()));
        var count = Outside.Python("healpy", $$"""
            import os, sys, numpy as np, healpy as hp
            os.chdir(sys.argv[1])
            given = np.fromfile('given')
            def answer(values): np.asarray(values, float).ravel().tofile(str(len(os.listdir()) - 1))
            {{script}}
            print(len(os.listdir()) - 1)
            """, folder.Root);
        return new(Enumerable.Range(0, int.Parse(count)).Select(index =>
            MemoryMarshal.Cast<byte, double>(File.ReadAllBytes(folder[$"{index}"])).ToArray()));
    }
}
